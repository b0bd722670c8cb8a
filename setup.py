"""Builds each .pyx file under mveda/ as an extension module.

MVEDA_CHECKED=1 turns on Cython's bounds checks, and MVEDA_SANITIZE is passed to -fsanitize.
"""

import os
import shutil
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("mveda/_engine/kernels")
GENERATED = Path("build/cython")
# Cython's own support code, once for all modules. It also enters sys.modules by its last name.
SHARED = "mveda._engine._mveda_shared"
CHECKED = os.environ.get("MVEDA_CHECKED") == "1"
SANITIZE = os.environ.get("MVEDA_SANITIZE")
ABI3 = not sysconfig.get_config_var("Py_GIL_DISABLED")  # free-threaded Python has no limited API

DIRECTIVES = {
    "language_level": 3,
    "auto_pickle": False,
    "boundscheck": CHECKED,
    "cdivision": True,
    "freethreading_compatible": True,
    "initializedcheck": CHECKED,
    "wraparound": False,
}

if sys.platform == "win32":
    FLAGS = ["/fp:precise"]
else:
    # A fused multiply-add rounds differently, and one seed must give one result everywhere.
    # Python's flags define signed overflow, with which GCC 12.2 miscompiles some loops.
    FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-wrapv"]
LINK_FLAGS = [f"-fsanitize={SANITIZE}"] if SANITIZE else []
if SANITIZE:
    FLAGS += [*LINK_FLAGS, "-O1", "-g1", "-fstrict-overflow"]
    FLAGS += ["-fno-sanitize-recover=all", "-fno-omit-frame-pointer"]


def extension(name: str, sources: list[Path]) -> Extension:
    headers = []  # beyond those that the Cython names, which cythonize adds
    if name == "mveda._engine.kernels.bindings":
        sources, headers = sources + sorted(KERNELS.glob("*.c")), sorted(KERNELS.glob("*.h"))
    return Extension(
        name,
        [path.as_posix() for path in sources],
        depends=[path.as_posix() for path in headers],
        include_dirs=[KERNELS.as_posix()],
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if ABI3 else [],
        extra_compile_args=FLAGS,
        extra_link_args=LINK_FLAGS,
        py_limited_api=ABI3,
    )


def start_afresh_if_settings_differ() -> None:
    """Cython and setuptools go by dates alone. New C makes them build everything again."""
    stamp, settings = GENERATED / "settings.txt", repr([DIRECTIVES, FLAGS, LINK_FLAGS])
    if not stamp.exists() or stamp.read_text("utf-8") != settings:
        shutil.rmtree(GENERATED, ignore_errors=True)
        GENERATED.mkdir(parents=True)
        stamp.write_text(settings, "utf-8")


class BuildExtensions(build_ext):
    """Starts a build in place from the last one, as each editable install has a new folder."""

    command_name = "build_ext"  # by which an editable install looks up the options

    def run(self) -> None:
        for module in self.extensions if self.inplace else ():
            in_place = Path(self.get_ext_filename(module.name))
            if in_place.exists():
                Path(self.build_lib, in_place.parent).mkdir(parents=True, exist_ok=True)
                shutil.copy2(in_place, self.build_lib / in_place)
        super().run()


if __name__ == "__main__":  # Cython's worker processes may import this file
    start_afresh_if_settings_differ()
    modules = [
        extension(".".join(path.with_suffix("").parts), [path])
        for path in sorted(Path("mveda").rglob("*.pyx"))
    ]
    setup(
        ext_modules=cythonize(
            [extension(SHARED, []), *modules],
            build_dir=GENERATED.as_posix(),
            compiler_directives=DIRECTIVES,
            nthreads=min(os.cpu_count() or 1, 8),
            shared_utility_qualified_name=SHARED,
        ),
        cmdclass={"build_ext": BuildExtensions},
        options={
            "bdist_wheel": {"py_limited_api": "cp311"} if ABI3 else {},
            "build_ext": {"parallel": os.cpu_count()},
        },
    )

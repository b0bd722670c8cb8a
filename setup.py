"""Builds the Cython and C under mveda/, and only when the last build is out of date.

MVEDA_CHECKED=1 turns on Cython's bounds checks, and MVEDA_SANITIZE is passed to -fsanitize.
"""

import contextlib
import gc
import hashlib
import os
import shutil
import sys
from pathlib import Path

import Cython
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

sys.path.insert(0, str(Path(__file__).parent / "tools"))
import amalgamation
import unoptimised

KERNELS = Path("mveda/_engine/kernels")
# Cython's own support code, once for both modules. It also enters sys.modules by its last name.
SHARED = "mveda._engine._mveda_shared"
MODULES = {"mveda._core": ["mveda/_core.pyx"], "mveda.capi": ["mveda/capi.pyx"], SHARED: []}
GENERATED = Path("build/generated")
STAMP = GENERATED / "fingerprint.txt"

CHECKED = os.environ.get("MVEDA_CHECKED") == "1"
DIRECTIVES = {
    "language_level": 3,
    "auto_pickle": False,
    "boundscheck": CHECKED,
    "cdivision": True,
    "initializedcheck": CHECKED,
    "wraparound": False,
    # Less C to compile. The signatures stay, for stubtest.
    "always_allow_keywords": False,
    "binding": False,
    "embedsignature": True,
    "embedsignature.format": "clinic",
    "emit_code_comments": False,
    "optimize.unpack_method_calls": False,
}

SANITIZE = os.environ.get("MVEDA_SANITIZE")
# A fused multiply-add rounds differently, and one seed must give one result everywhere.
FLAGS = ["/fp:precise"] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off"]
if sys.platform != "win32":
    # Python's flags define signed overflow, as MSVC does not. GCC 12.2 then miscompiles some loops.
    FLAGS += ["-fno-wrapv"]
    FLAGS += ["-Wno-all"]  # a tenth of the time. tools/emulate.sh warns about the C that we write
LINK_FLAGS = [f"-fsanitize={SANITIZE}"] if SANITIZE else []
if SANITIZE:
    FLAGS += [*LINK_FLAGS, "-O1", "-g1", "-fstrict-overflow"]
    FLAGS += ["-fno-sanitize-recover=all", "-fno-omit-frame-pointer"]


def c_file(name: str) -> Path:
    return GENERATED.joinpath(*name.split(".")).with_suffix(".c")


def fingerprint(files: dict[Path, str]) -> str:
    """Of all that goes into the C. Dates would not do, as pip installs Cython anew each time."""
    variables = [os.environ.get(name) for name in ("CC", "CFLAGS", "CPPFLAGS", "LDFLAGS")]
    scripts = [Path(path).read_bytes() for path in (__file__, unoptimised.__file__)]
    inputs = repr([files, CHECKED, FLAGS, variables, Cython.__version__, scripts])
    return hashlib.sha256(inputs.encode()).hexdigest()


def translate(files: dict[Path, str]) -> None:
    # Imported late, since pip also runs this file twice for the metadata alone.
    from Cython.Build import cythonize
    from Cython.Compiler import Options

    # A memoryview is copied whole wherever it is passed, with room for this many dimensions.
    Options.buffer_max_dims = 4
    shutil.rmtree(GENERATED, ignore_errors=True)
    for path, text in files.items():
        (GENERATED / path).parent.mkdir(parents=True, exist_ok=True)
        (GENERATED / path).write_text(text, "utf-8")
    with contextlib.chdir(GENERATED):
        cythonize(
            [Extension(name, sources) for name, sources in MODULES.items()],
            shared_utility_qualified_name=SHARED,
            compiler_directives=DIRECTIVES,
            quiet=True,
        )
    for path in map(c_file, MODULES):
        path.write_text(unoptimised.marked(path.read_text("utf-8")), "utf-8")


class BuildExtensions(build_ext):
    command_name = "build_ext"  # by which an editable install looks up the options

    def run(self) -> None:
        gc.disable()  # it would take a fifth of Cython's time, to save 100 MB
        files = amalgamation.amalgamated(amalgamation.sources())
        stamp = fingerprint(files)
        if self.force or not STAMP.exists() or STAMP.read_text("utf-8") != stamp:
            translate(files)
            gc.freeze()  # or Python searches Cython's trees for cycles as it exits
            STAMP.write_text(stamp, "utf-8")
        super().run()

    def build_extension(self, module: Extension) -> None:
        # Each editable install builds in a new folder. Start from the last build in place.
        built = Path(self.get_ext_fullpath(module.name))
        in_place = Path(self.get_ext_filename(module.name))
        if in_place.exists() and not built.exists():
            built.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(in_place, built)
        super().build_extension(module)


def extension(name: str) -> Extension:
    sources = [c_file(name)]
    headers = [KERNELS / header for header in ("algebra.h", "kernels.h", "random.h")]
    if name == "mveda._core":
        sources, headers = sources + sorted(KERNELS.glob("*.c")), sorted(KERNELS.glob("*.h"))
    return Extension(
        name,
        [path.as_posix() for path in sources],
        depends=[path.as_posix() for path in headers],
        include_dirs=[KERNELS.as_posix()],
        define_macros=[("Py_LIMITED_API", "0x030B0000")],
        extra_compile_args=FLAGS,
        extra_link_args=LINK_FLAGS,
        py_limited_api=True,
    )


setup(
    ext_modules=[extension(name) for name in MODULES],
    cmdclass={"build_ext": BuildExtensions},
    options={"bdist_wheel": {"py_limited_api": "cp311"}, "build_ext": {"parallel": os.cpu_count()}},
)

"""Builds every .pyx file under mveda/ as an extension module, and only when it is out of date.

MVEDA_CHECKED=1 turns on Cython's bounds checks, and MVEDA_SANITIZE is passed to -fsanitize.
"""

import gc
import hashlib
import os
import re
import shutil
import sys
from pathlib import Path

import Cython
from Cython.Build.Dependencies import create_dependency_tree, cythonize
from Cython.Compiler import Options
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("mveda/_engine/kernels")
# Cython's own support code, once for all modules. It also enters sys.modules by its last name.
SHARED = "mveda._engine._mveda_shared"
SOURCES = {
    ".".join(path.with_suffix("").parts): path for path in sorted(Path("mveda").rglob("*.pyx"))
}
CHECKED = os.environ.get("MVEDA_CHECKED") == "1"
GENERATED = Path("build/checked" if CHECKED else "build/unchecked")
SETTINGS = Path("build/settings.txt")

DIRECTIVES = {
    "language_level": 3,
    "auto_pickle": False,
    "boundscheck": CHECKED,
    "cdivision": True,
    "initializedcheck": CHECKED,
    "wraparound": False,
    # Less C to compile. The signatures stay, for stubtest.
    "binding": False,
    "embedsignature": True,
    "embedsignature.format": "clinic",
    "optimize.unpack_method_calls": False,
}
# A memoryview is copied whole wherever it is passed, with room for this many dimensions.
Options.buffer_max_dims = 4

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

# In Cython's C, a function starts and ends in the first column.
FUNCTION = re.compile(r"^static [^\n;=(]*?(?P<name>\w+)\([^;{}]*\)\s*\{.*?^\}", re.M | re.S)
UNOPTIMISED = """
#if defined(__clang__)
#define UNOPTIMISED __attribute__((optnone))
#elif defined(__GNUC__)
#define UNOPTIMISED __attribute__((optimize("O0")))
#else
#define UNOPTIMISED
#endif
"""


def is_worth_optimising(name: str, code: str) -> bool:
    """Whether a function is inlined, or is ours and either loops or makes no Python objects.

    The rest, most of Cython's output, only calls into Python and would double the build's time.
    """
    if "CYTHON_INLINE" in code.partition("(")[0]:
        return True
    is_ours = name.startswith(("__pyx_f_", "__pyx_pf_", "__pyx_fuse_", "__pyx_gb_"))
    has_loop = "for (" in code or "while (1)" in code
    return is_ours and (has_loop or "__Pyx_GOTREF" not in code)


def mark_unoptimised(path: Path) -> None:
    def marked(function: re.Match[str]) -> str:
        code = function[0]
        return code if is_worth_optimising(function["name"], code) else "UNOPTIMISED " + code

    # Cython knows its own files by their first line.
    first, _, rest = path.read_text("utf-8").partition("\n")
    path.write_text(first + UNOPTIMISED + FUNCTION.sub(marked, rest), "utf-8")


def c_file(name: str) -> Path:
    return GENERATED.joinpath(*name.split(".")).with_suffix(".c")


def note_settings() -> None:
    """Keep a file whose date is that of the last change of settings. Builds see only dates."""
    variables = [os.environ.get(name) for name in ("CC", "CFLAGS", "CPPFLAGS", "LDFLAGS")]
    script = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()
    settings = repr([CHECKED, FLAGS, variables, Cython.__version__, script])
    if not SETTINGS.exists() or SETTINGS.read_text("utf-8") != settings:
        SETTINGS.parent.mkdir(exist_ok=True)
        SETTINGS.write_text(settings, "utf-8")


def is_translated(name: str) -> bool:
    """Unlike Cython, this ignores the dates of Cython's own files, which pip installs anew."""
    read = create_dependency_tree().all_dependencies(str(SOURCES[name])) if name in SOURCES else []
    package = Path("mveda").resolve()
    ours = [SETTINGS, *(path for path in map(Path, read) if package in path.resolve().parents)]
    newest = max(path.stat().st_mtime for path in ours)
    return c_file(name).exists() and c_file(name).stat().st_mtime >= newest


def translate(name: str) -> None:
    c_file(name).unlink(missing_ok=True)
    cythonize(
        Extension(name, [SOURCES[name].as_posix()] if name in SOURCES else []),
        shared_utility_qualified_name=SHARED,
        build_dir=GENERATED.as_posix(),
        compiler_directives=DIRECTIVES,
        quiet=True,
    )
    mark_unoptimised(c_file(name))


class BuildExtensions(build_ext):
    """Runs Cython only here, and not each time that pip asks this file for the metadata."""

    def run(self) -> None:
        gc.disable()  # it would take a fifth of Cython's time, to save 100 MB
        note_settings()
        for module in self.extensions:
            if self.force or not is_translated(module.name):
                translate(module.name)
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
    if name.endswith(".kernels.bindings"):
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
    ext_modules=[extension(name) for name in (SHARED, *SOURCES)],
    cmdclass={"build_ext": BuildExtensions},
    options={"bdist_wheel": {"py_limited_api": "cp311"}, "build_ext": {"parallel": os.cpu_count()}},
)

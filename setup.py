"""Builds the extension modules.

MVEDA_CHECKED=1 turns on Cython's bounds checks, and MVEDA_SANITIZE is passed to -fsanitize.
"""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("mveda/_engine/kernels")
# Cython's own support code, once for all modules. It also enters sys.modules by its last name.
SHARED = "mveda._engine._mveda_shared"
CHECKED = os.environ.get("MVEDA_CHECKED") == "1"
SANITIZE = os.environ.get("MVEDA_SANITIZE")
# A fused multiply-add rounds differently, and one seed must give one result everywhere.
FLAGS = ["/fp:precise"] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off"]
LINK_FLAGS = [f"-fsanitize={SANITIZE}"] if SANITIZE else []
if SANITIZE:
    # Python's own flags define signed overflow, which would hide it. MSVC leaves it undefined.
    FLAGS += [*LINK_FLAGS, "-O1", "-g1", "-fno-wrapv", "-fstrict-overflow"]
    FLAGS += ["-fno-sanitize-recover=all", "-fno-omit-frame-pointer"]


def settings_file() -> str:
    """A file that changes with the settings. setuptools sees only dates, and would mix builds."""
    variables = [os.environ.get(name) for name in ("CC", "CFLAGS", "CPPFLAGS", "LDFLAGS")]
    path, settings = Path("build/settings.txt"), repr([CHECKED, FLAGS, variables])
    if not path.exists() or path.read_text("utf-8") != settings:
        path.parent.mkdir(exist_ok=True)
        path.write_text(settings, "utf-8")
    return path.as_posix()


def extension(name: str, *sources: Path) -> Extension:
    plain_c = sorted(KERNELS.glob("*.c")) if name.endswith(".bindings") else []
    return Extension(
        name,
        [path.as_posix() for path in (*sources, *plain_c)],
        depends=[settings_file(), *sorted(path.as_posix() for path in KERNELS.glob("*.h"))],
        include_dirs=[KERNELS.as_posix()],
        define_macros=[("Py_LIMITED_API", "0x030B0000")],
        extra_compile_args=FLAGS,
        extra_link_args=LINK_FLAGS,
        py_limited_api=True,
    )


modules = [
    extension(".".join(source.with_suffix("").parts), source)
    for source in sorted(Path("mveda").rglob("*.pyx"))
]
setup(
    ext_modules=cythonize(
        [extension(SHARED), *modules],
        shared_utility_qualified_name=SHARED,
        build_dir="build/checked" if CHECKED else "build/unchecked",
        compiler_directives={
            "language_level": 3,
            "auto_pickle": False,
            "boundscheck": CHECKED,
            "cdivision": True,
            "initializedcheck": CHECKED,
            "wraparound": False,
        },
    ),
    options={"bdist_wheel": {"py_limited_api": "cp311"}, "build_ext": {"parallel": os.cpu_count()}},
)

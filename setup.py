"""Builds each .pyx file under mveda/ as an extension module.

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

DIRECTIVES = {
    "language_level": 3,
    "auto_pickle": False,
    "boundscheck": CHECKED,
    "cdivision": True,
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
    if name == "mveda._engine.kernels.bindings":
        sources = sources + sorted(KERNELS.glob("*.c"))
    return Extension(
        name,
        [path.as_posix() for path in sources],
        depends=[path.as_posix() for path in sorted(KERNELS.glob("*.h"))],
        include_dirs=[KERNELS.as_posix()],
        define_macros=[("Py_LIMITED_API", "0x030B0000")],
        extra_compile_args=FLAGS,
        extra_link_args=LINK_FLAGS,
        py_limited_api=True,
    )


modules = [
    extension(".".join(path.with_suffix("").parts), [path])
    for path in sorted(Path("mveda").rglob("*.pyx"))
]
setup(
    ext_modules=cythonize(
        [extension(SHARED, []), *modules],
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED,
    ),
    options={"bdist_wheel": {"py_limited_api": "cp311"}, "build_ext": {"parallel": os.cpu_count()}},
)

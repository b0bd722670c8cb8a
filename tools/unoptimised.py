"""Marks the functions in Cython's C that are not worth optimising, for setup.py.

Most of that C only calls into Python. Optimising it gains little and takes long.
"""

from __future__ import annotations

import re

# A function starts and ends in the first column. So does a block in the slicing of a memoryview.
FUNCTION = re.compile(
    r"""^static \s [^\n;=(]*? (?P<name>\w+) \([^;{}]*\) \s* (?:\#endif\s*)?
        \{ .*? ^\} (?!\s*(?:__pyx_|\{))""",
    re.M | re.S | re.X,
)
OURS = ("__pyx_f_", "__pyx_pf_", "__pyx_fuse_", "__pyx_gb_")
# A loop over Python's objects is `for (;;)`, and spends its time in Python.
C_LOOP = re.compile(r"for \(__pyx_|while \(1\)")
SELDOM_CALLED = re.compile(r"(___init__|\dstate|\drestore)$")
HINT = re.compile(r"\b(?:un)?likely(?=\()")
MACRO = """
#if defined(__clang__)
#define UNOPTIMISED __attribute__((optnone))
#elif defined(__GNUC__)
#define UNOPTIMISED __attribute__((optimize("O0")))
#else
#define UNOPTIMISED
#endif
"""


def is_worth_optimising(name: str, code: str) -> bool:
    if "CYTHON_INLINE" in code.partition("(")[0]:
        return True
    makes_objects = "__Pyx_GOTREF" in code
    has_busy_loop = bool(C_LOOP.search(code)) and not SELDOM_CALLED.search(name)
    return name.startswith(OURS) and (has_busy_loop or not makes_objects)


def marked(c: str) -> str:
    def mark(function: re.Match[str]) -> str:
        if is_worth_optimising(function["name"], function[0]):
            return function[0]
        # Unoptimised, a hint about a branch only adds instructions.
        return "UNOPTIMISED " + HINT.sub("", function[0])

    return MACRO + FUNCTION.sub(mark, c)

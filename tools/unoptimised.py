"""Marks the functions in Cython's C that are not worth optimising, for setup.py.

Most of that C only calls into Python. Optimising it gains little and takes long.
"""

from __future__ import annotations

import re

# A function ends at a brace in the first column. In ours, slicing puts earlier ones there too.
FUNCTION = re.compile(
    r"""^static \s [^\n;=(]*? (?P<name> (?P<ours>__pyx_(?:f|pf|fuse|gb)_)? \w+) \([^;{}]*\)
        \s* (?:\#endif\s*)? \{ (?(ours) .*? function\ exit\ code) .*? ^\}""",
    re.M | re.S | re.X,
)
# A loop over Python's objects is `for (;;)`, and spends its time in Python.
C_LOOP = re.compile(r"for \(__pyx_|while \(1\)")
SELDOM_CALLED = re.compile(r"[\d_](__init__|state|restore|withdraw|take_evaluated|lane_words)$")
HINT = re.compile(r"\b(?:un)?likely(?=\()")
MACRO = """
#if defined(__clang__)
#define UNOPTIMISED __attribute__((optnone))
#pragma clang diagnostic ignored "-Wparentheses-equality" /* where a hint was */
#elif defined(__GNUC__)
#define UNOPTIMISED __attribute__((optimize("O0")))
#else
#define UNOPTIMISED
#endif
"""


def is_worth_optimising(function: re.Match[str]) -> bool:
    code = function[0]
    if "CYTHON_INLINE" in code.partition("(")[0]:
        return True
    makes_objects = "__Pyx_GOTREF" in code
    has_busy_loop = bool(C_LOOP.search(code)) and not SELDOM_CALLED.search(function["name"])
    return bool(function["ours"]) and (has_busy_loop or not makes_objects)


def marked(c: str) -> str:
    def mark(function: re.Match[str]) -> str:
        if is_worth_optimising(function):
            return function[0]
        # Unoptimised, a hint about a branch only adds instructions.
        return "UNOPTIMISED " + HINT.sub("", function[0])

    return MACRO + FUNCTION.sub(mark, c)

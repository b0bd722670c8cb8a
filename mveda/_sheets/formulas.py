"""The apostrophe that keeps a spreadsheet from taking text for a formula or a number."""

from __future__ import annotations

import re
from typing import Any

# A formula, or a number that would not come back as it is spelt, such as 007, 1.10 or 1E3.
_AT_RISK = re.compile(r"'*(\s*[=+\-@].*|0\d+|\d+\.\d*0|[\d.]+[eE][+-]?\d+|\d{16,})", re.DOTALL)


def protected(text: str) -> str:
    return f"'{text}" if _AT_RISK.fullmatch(text) else text


def unprotected(cell: Any) -> Any:
    is_protected = isinstance(cell, str) and cell.startswith("'") and _AT_RISK.fullmatch(cell)
    return cell[1:] if is_protected else cell

"""The columns beside the variables: what was measured as numbers, and the rest as it was typed."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mveda._arguments import Floats, show
from mveda._evaluation.frames import cells_of, columns_in, is_frame
from mveda._evaluation.outputs import further_output
from mveda._evaluation.values import to_number
from mveda._sheets.cells import FLAGS, folded, is_empty, is_failure, is_percentage
from mveda._sheets.notation import Notation, ambiguity


def column_of(values: Any, count: int, name: str) -> Any:
    """The cells of an argument that has a value for each of `count` points."""
    if is_frame(values) and len(pairs := columns_in(values) or []) == 1:
        values = pairs[0][1]
    if is_frame(values) or isinstance(values, (Mapping, Set)):
        raise TypeError(f"{name} must be one column of numbers, not {show(values)}")
    is_column = isinstance(values, Iterable) and not isinstance(values, (str, bytes))
    cells = cells_of(values) if is_column and getattr(values, "ndim", 1) > 0 else [values]
    if len(cells) != count:
        raise ValueError(f"there are {count:,} points, but {len(cells):,} {name}")
    return cells


def read_values(cells: Any, notation: Notation, place: Callable[[int], str]) -> Floats:
    """A number for each cell, with NaN for a failure. `place` names a row in an error."""
    if isinstance(cells, np.ndarray):
        return cells.astype(np.float64)
    numbers = [cell if type(cell) is float else value_in(cell, notation) for cell in cells]
    if None in numbers:
        row = numbers.index(None)
        kind = ValueError if isinstance(cells[row], str) else TypeError
        raise kind(f"{place(row)} is {show(cells[row])}, {_complaint(cells[row])}")
    values = np.array(numbers, np.float64)
    has_sign = np.fromiter(map(is_percentage, cells), bool, len(cells))
    bare = np.where(has_sign, 0, abs(np.nan_to_num(values)))
    if has_sign.any() and 0 < bare.max() < 1:
        raise ValueError(
            f"{place(int(bare.argmax()))} is {show(cells[bare.argmax()])}, which among percentages"
            " could be a fraction: write % after all the numbers, or after none"
        )
    return values


def value_in(cell: Any, notation: Notation) -> float | None:
    if is_empty(cell) or (isinstance(cell, np.ndarray) and np.ma.is_masked(cell)):
        return math.nan
    if not isinstance(cell, str):
        return to_number(cell)
    if (number := notation.number_in(cell)) is not None:
        return to_number(number)
    return math.nan if is_failure(cell) else FLAGS.get(folded(cell))


def as_typed(cells: Any, mark: str | None) -> NDArray[Any]:
    """A kept column as an output. In a file with a decimal `mark`, it may be plainly numbers."""
    outputs = [math.nan if is_empty(cell) else further_output(cell) for cell in cells]
    if mark is not None:
        numbers = [_plain(own, mark) if isinstance(own, str) else own for own in outputs]
        if None not in numbers:
            return np.array(numbers, np.float64)
        outputs = [unicodedata.normalize("NFC", x) if isinstance(x, str) else x for x in outputs]
    return np.array(outputs, object if any(isinstance(x, str) for x in outputs) else np.float64)


def _plain(text: str, mark: str) -> float | None:
    """A number that is written back as this text, which 1.10, 007 and 1E3 are not."""
    if not re.fullmatch(rf"-?[0-9]+([{mark or '.'}][0-9]+)?(e[-+][0-9]+)?", text):
        return None
    spelt = text.replace(",", ".")
    return float(spelt) if repr(float(spelt)) in (spelt, f"{spelt}.0") else None


def _complaint(cell: Any) -> str:
    if unclear := ambiguity(cell):
        return f"which {unclear}"
    if isinstance(cell, str) and re.match(r"\s*[<>≤≥]", cell):
        return "a limit and not a number: write the number that this row should count as"
    return (
        "not a number. Write 'failed' if the evaluation failed. In a file, leave the cell empty if"
        " it is not measured yet"
    )

"""Each format version as the next one. A released step never changes, and a new one is added last.

docs/formats.md describes the present version, and `tests/data/` has samples of all.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from mveda._checkpoint.file import VERSION, CheckpointError

Fields = dict[str, Any]


def migrated(version: int, header: Fields, fields: Fields) -> Fields:
    """The fields of a frame in the present version. The header is brought up to date in place."""
    try:
        for step in (_version_2, _version_3, _version_4)[version - 1 :]:
            fields = step(header, fields)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise CheckpointError(f"it is damaged: a field is missing or invalid ({error})") from None
    return fields


def _version_2(header: Fields, old: Fields) -> Fields:
    """Version 1 kept no evaluations, no pending points and no digests of the functions."""
    no_points, no_digests = np.empty((0, len(old["sizes"])), np.int32), np.empty(0, np.uint32)
    if header["method"] == "auto":
        header["options"] = {**header["options"], "batch_size": None, "effort": "auto"}
    return {
        **old,
        "improved_at": old["found_at"],
        "early_seconds": np.full(len(old["early_rows"]), np.nan),
        "early_failures": [],
        "pending": no_points,
        "listed_numbers": np.empty(0, np.int64),
        "listed_points": no_points,
        "listed_outcomes": np.empty((0, 3)),
        "listed_failures": [],
        "first_error": None,
        "objectives": no_digests,
        "constraints": no_digests,
        "other_objective_until": 0,
        "other_constraints_until": 0,
        "stream_version": 1,
        "observed": 0,
    }


def _version_3(header: Fields, old: Fields) -> Fields:
    """Version 2 had all fields side by side. AutoEDA's search is left out, to be rebuilt."""

    def take(names: str) -> Fields:
        return {name: old[name] for name in names.split()}

    method, numbers = header["method"], old["listed_numbers"]
    values = sum(old["sizes"].tolist())
    listed = numbers, old["listed_outcomes"], old["listed_points"], old["listed_failures"]
    (costs, violations), failures = old["early_outcomes"], old["early_failures"]
    early = {"costs": costs, "violations": violations, "failures": failures}
    facts = {
        **take("key nit draws pending first_error"),
        # Its models had a frequency for each value if they came from version 1, or from the user.
        "lists_values": header["start"] is not None or len(old["frequencies"]) == values,
        "model": take("frequencies net_steps" if method == "cga" else "frequencies"),
        "record": take("nfev found_at improved_at best_point best_outcome history"),
        "generation": {
            **take("size is_drawn points costs violations early_rows"),
            "early": {**early, "seconds": old["early_seconds"]},
        },
        "evaluations": {str(numbers[0] - 1): _evaluations(*listed)} if len(numbers) else {},
        "provenance": take("objectives constraints other_objective_until other_constraints_until"),
    }
    search = {"version": 1}
    if method in ("umda", "pbil") or method.startswith("class "):
        search |= take("open_draw stream_version cutoff")
    if method.startswith("class "):
        search |= take("parameters parameters_data lost_parameters attributes attributes_data")
    if method == "auto":
        # Its memory also had the points that were asked, and last those that a run had drawn.
        evaluated = np.delete(old["memory_names"], old["memory_untold"])
        drawn = old["is_drawn"] * (old["size"] - len(old["costs"]))
        facts["auto"] = {
            **take("default_budget budget observed"),
            "doubted_until": old["other_constraints_until"],
            "evaluated": evaluated[: 0 if header["options"]["noisy"] else len(evaluated) - drawn],
        }
        search = {"version": 0}
    return {**old, "facts": facts, "search": search}


def _version_4(header: Fields, old: Fields) -> Fields:
    """Version 3 did not know which rows files had given, and had another kind of digest.

    Its `other_objective_until` was a suspicion, which the next run settles.
    """
    facts, journal = old["facts"], {"numbers": np.empty(0, np.int64), "sheets": {}}
    provenance = {**facts["provenance"], "is_comparable": False, "other_objective_until": 0}
    return {**old, "facts": {**facts, "journal": journal, "provenance": provenance}}


def _evaluations(numbers: Any, outcomes: Any, points: Any, failures: Any) -> Fields:
    """Version 2 had a matrix of outcomes, and gave failures by their numbers."""
    rows = {number: row for row, number in enumerate(numbers.tolist() if failures else ())}
    return {
        "numbers": numbers,
        "points": points,
        **dict(zip(["costs", "violations", "seconds"], outcomes.T, strict=True)),
        "failures": [[rows[number], status, text] for number, status, text in failures],
    }


def migrated_result(state: Fields) -> Fields:
    """The state of a pickled `Result`, in the present version."""
    version = state.get("version", 1)
    if version > VERSION:
        raise CheckpointError("this Result was pickled by a newer release: upgrade mveda")
    if version < 2:  # its attributes were pickled, and it had no evaluations
        space = state["_space"]
        none: Any = np.empty(0, np.int64), np.empty((0, 3)), np.empty((0, len(space)), np.int64), {}
        state = {**state, "space": space, "sign": 1.0, "rows": state["_rows"], "evaluations": none}
    if version < 3:
        numbers, outcomes, points, failures = state["evaluations"]
        triples = [(number, *failure) for number, failure in failures.items()]
        state = {**state, "evaluations": _evaluations(numbers, outcomes, points, triples)}
    return state

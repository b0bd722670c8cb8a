"""The example that tunes a pipeline spends each evaluation on a different one."""

import runpy
from pathlib import Path

import pytest

pytest.importorskip("sklearn")

from sklearn import model_selection
from sklearn.svm import SVC

EXAMPLE = Path(__file__).parents[2] / "examples" / "tune_pipeline.py"
IGNORED_BY_KERNEL = {"linear": {"gamma", "degree"}, "rbf": {"degree"}, "poly": set()}


def in_effect(step):
    """What a step's fit depends on, by scikit-learn's documentation and not by the space."""
    if step is None:
        return None
    ignored = IGNORED_BY_KERNEL[step.kernel] if isinstance(step, SVC) else set()
    return type(step), frozenset(
        item for item in step.get_params().items() if item[0] not in ignored
    )


def test_no_evaluation_is_wasted_and_the_result_beats_the_default(monkeypatch, capsys):
    pipelines, score = [], model_selection.cross_val_score

    def note(pipeline, *arguments, **options):
        pipelines.append(pipeline)
        return score(pipeline, *arguments, **options)

    monkeypatch.setattr(model_selection, "cross_val_score", note)
    result = runpy.run_path(EXAMPLE)["result"]
    distinct = {tuple(in_effect(step) for _, step in pipeline.steps) for pipeline in pipelines}
    assert len(distinct) == len(pipelines) == result.nfev == 60
    assert not any(isinstance(each["model"], SVC) and each["scale"] is None for each in pipelines)
    default, tuned = (float(line.split()[-1]) for line in capsys.readouterr().out.splitlines()[-2:])
    assert tuned > max(0.9, default + 0.1)

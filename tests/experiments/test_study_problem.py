"""A study file knows its problems, and not only their names."""

import json
import shutil
import tempfile

import numpy as np
import pytest
from study_samples import DATA, Greedy, second_study

from mveda import Space
from mveda.experiments import Problem, StudyError, read_study, run_study
from mveda.problems import Noisy, OneMax, PairwiseCosts


@pytest.fixture
def study(tmp_path):
    def run(problem, algorithm="random", repeats=2, **options):
        path = tmp_path / "study.csv"
        return run_study(problem, algorithm, repeats=repeats, budget=20, path=path, **options)

    return run


def own(scale=1, choices=(0, 1, 2), limit=9):
    space = {"k": list(choices), "j": range(5)}
    return Problem(
        lambda p: scale * (p["k"] + p["j"]), space, name="own", constraints=lambda p: p["j"] - limit
    )


CHANGES = {
    "objective": lambda k: own(scale=1 + k),
    "choices": lambda k: own(choices=[0, 1, 2 + k]),
    "constraints": lambda k: own(limit=9 - k),
    "constraints.": lambda k: Problem(sum, Space([9], forbid=lambda x: x[0] > 4 + k), name="own"),
    "objective.": lambda k: PairwiseCosts([3, 3], [(0, [0, 1, 2 + k])]),
    "objective\\.": lambda k: Problem(Noisy(OneMax(3, 2), 1 + k), name="noisy"),
}


@pytest.mark.parametrize("part", CHANGES)
def test_a_problem_that_has_changed_under_its_name_is_refused(part, study, tmp_path):
    build = CHANGES[part]
    runs = study(build(0))
    assert study(build(0)) == runs
    data = (tmp_path / "study.csv").read_bytes()
    with pytest.raises(StudyError, match=f"differ from today's in the {part}.*assume_unchanged"):
        study(build(1))
    assert (tmp_path / "study.csv").read_bytes() == data
    assert study(build(1), assume_unchanged=True) == study(build(1)) == runs


def test_a_class_that_has_changed_under_its_name_is_refused(study):
    def build(rate):
        def update(self, frequencies, points, costs):
            return (1 - rate) * frequencies + rate * np.eye(2)[points[0]]

        return type("Mine", (Greedy,), {"update": update})

    assert study(OneMax(3, 2), build(0.1)) == study(OneMax(3, 2), build(0.1))
    with pytest.raises(StudyError, match="in the method"):
        study(OneMax(3, 2), build(0.2))


def test_an_objective_that_logs_or_has_a_new_folder_goes_on(study, tmp_path):
    def build():
        calls, folder = [], tempfile.mkdtemp(dir=tmp_path)
        return Problem(lambda x: calls.append(folder) or sum(x), [3] * 4, name="own"), calls

    problem, calls = build()
    runs = study(problem)
    assert (study(problem, repeats=3)[:2], len(calls)) == (runs, 60)
    problem, calls = build()
    assert (study(problem), len(calls)) == (runs, 4)  # a first point, and x of the three runs


def test_a_file_of_an_earlier_release_gains_the_digests(tmp_path):
    path = shutil.copy(DATA / "study-2.csv", tmp_path)
    assert second_study(path) == read_study(DATA / "study-2.csv")
    problem = Problem(lambda x: 0, [3] * 4, name="OneMax(n=4, r=3)", direction="maximize")
    with pytest.raises(StudyError, match="in the objective"):
        run_study(problem, "random", repeats=1, budget=2**62, target=4, path=path)


def test_an_ioh_logger_gets_a_run_for_each_repeat(study, tmp_path):
    ioh = pytest.importorskip("ioh")
    problem = ioh.get_problem("OneMax", dimension=30, problem_class=ioh.ProblemClass.PBO)
    logger = ioh.logger.Analyzer(root=str(tmp_path), folder_name="log")
    problem.attach_logger(logger)
    study(problem, repeats=3)
    runs = study(problem, repeats=5)
    logger.close()
    (scenario,) = json.loads(next(tmp_path.glob("log/*.json")).read_text())["scenarios"]
    assert [(run["evals"], run["best"]["y"]) for run in scenario["runs"]] == [
        (20, run.fun) for run in runs
    ]


def test_a_change_at_the_best_point_of_any_run_is_noticed(study):
    def problem(changed):
        return Problem(lambda x: x[0] + 100 * (x[0] == changed), [1000], name="own")

    runs = study(problem(-1), repeats=3)
    with pytest.raises(StudyError, match="objective"):
        study(problem(runs[-1].x[0]), repeats=3)


def test_a_note_in_a_column_without_a_header_outlasts_a_resume(study, tmp_path):
    study(own())
    path = tmp_path / "study.csv"
    path.write_text(path.read_text().rstrip() + ",looks odd\n")
    assert len(study(own(), repeats=3)) == len(read_study(path)) == 3
    assert "looks odd" in path.read_text()

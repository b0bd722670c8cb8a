"""A study in IOHprofiler's format, as iohinspector reads it."""

import math

import pytest

from mveda.experiments import Algorithm, Problem, read_study, run_study, write_ioh
from mveda.problems import LeadingOnes, OneMax

iohinspector = pytest.importorskip("iohinspector")


def read(folder):
    manager = iohinspector.DataManager()
    manager.add_folder(str(folder))
    return manager


def test_every_run_comes_back_with_its_history(tmp_path):
    problems = [OneMax(10, 3), OneMax(20, 3), LeadingOnes(10, 3)]
    problems.append(Problem(lambda x: x["a"] / 7e9, {"a": range(50)}, name="tiny", target=-1))
    cga = Algorithm("cga", hypothetical_size=[10, 40], margin=lambda n, r: 0.1 / n)
    run_study(problems, [cga, "ea"], repeats=3, budget=300, target="optimum", path=tmp_path / "s")
    runs = read_study(tmp_path / "s")
    write_ioh(runs, tmp_path / "new" / "ioh")

    manager = read(tmp_path / "new" / "ioh")
    assert {(f.id, f.name, f.maximization) for f in manager.functions} == {
        (1, "OneMax(r=3)", True),
        (2, "LeadingOnes(r=3)", True),
        (3, "tiny", False),
    }
    assert manager.n_runs == len(runs) == 36
    table = manager.load(monotonic=False, include_meta_data=True)
    for run in runs:
        name = f"cga, hypothetical_size={run.hypothetical_size}" if run.method == "cga" else "ea"
        function = run.problem.replace(f"n={run.n}, ", "")
        rows = table.filter(
            algorithm_name=name, function_name=function, dimension=run.n, run_id=run.repeat + 1
        ).sort("evaluations")
        assert dict(rows["evaluations", "raw_y"].rows()) == {**dict(run.history), run.nfev: run.fun}
        assert rows["evals", "best_y", "margin"].row(0) == (run.nfev, run.fun, run.margin)


def test_runs_that_begin_with_failures_or_have_no_value_stay_apart(tmp_path):
    problem = Problem(lambda x: 1.5 if x[0] == 0 else math.nan, [4, 100], name="mostly failing")
    runs = run_study(problem, "random", repeats=12, budget=3)
    assert {bool(run.history) and run.history[0][0] for run in runs} >= {False, 1, 2}
    write_ioh(runs, tmp_path)
    table = read(tmp_path).load(monotonic=False)
    for run in runs:
        rows = table.filter(run_id=run.repeat + 1)["evaluations", "raw_y"].rows()
        assert [row for row in rows if row[1] < math.inf][:1] == list(run.history)
        assert rows[0][0] == 1


def test_names_stay_text_and_inside_the_folder(tmp_path):
    problem = Problem(sum, [3] * 4, name="../up: λ*?")
    runs = run_study(problem, Algorithm("auto", name="a/b", effort="low"), repeats=1, budget=5)
    write_ioh(runs, tmp_path / "ioh")
    assert [path.name for path in tmp_path.iterdir()] == ["ioh"]
    manager = read(tmp_path / "ioh")
    row = manager.overview["function_name", "algorithm_name", "effort"].row(0)
    assert row == ("../up: λ*?", "a/b", "low")
    assert ("effort", "'low'") in manager.experiment_attributes


def test_it_writes_into_no_folder_that_is_in_use(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(FileExistsError, match="not empty"):
        write_ioh(run_study(OneMax(5, 2), "ea", repeats=1, budget=5), tmp_path)
    with pytest.raises(ValueError, match="nothing to write"):
        write_ioh([], tmp_path / "other")
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]

"""The problems of the benchmarks: their optima are right, and their files are read as meant."""

import gzip
import importlib
import itertools
import json
from pathlib import Path

import numpy as np
import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture
def load(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return importlib.import_module


def all_points(sizes):
    return np.indices(sizes).reshape(len(sizes), -1).T


@pytest.mark.parametrize("seed", range(3))
def test_only_an_optimum_reaches_the_target_of_a_shuffled_problem(load, seed):
    linked, rng = load("linked"), np.random.default_rng(seed)
    uneven = [([2, 0], rng.random((4, 2))), ([1, 3, 2], rng.random((3, 5, 4)))]
    for sizes, terms in [
        ([3] * 7, linked.traps(7, 3, 3, overlap=1)),
        ([4] * 6, linked.traps(6, 4, 3, has_decoy=True)),
        ([3] * 8, linked.nk_chain(rng, 8, 3, 4, 2)),
        ([3] * 9, linked.spin_glass(rng, 3, 3, 3)),
        ([2, 3, 4, 5, 6], uneven),
    ]:
        plain = load("landscapes").Tables(sizes, terms, 1).batch(all_points(sizes))
        problem = linked.shuffled(rng, sizes, terms)
        costs = problem.batch(all_points(problem.sizes))
        assert np.allclose(np.sort(costs), np.sort(plain))
        assert not np.allclose(costs, plain)
        assert costs.min() <= problem.target < costs.min() + 1e-8


def test_a_trap_leads_away_from_its_optimum(load):
    for has_decoy in False, True:
        ((_, table),) = load("linked").traps(3, 2, 3, has_decoy=has_decoy)
        assert table.ravel().tolist() == [0, 3, 3, 2, 3, 2, 2, 1]
    ((_, plain),), ((_, decoy),) = (load("linked").traps(2, 3, 2, 0, d) for d in (False, True))
    assert plain.tolist() == [[0, 2, 2], [2, 1, 1], [2, 1, 1]]
    assert decoy.tolist() == [[0, 2, 3], [2, 1, 2], [3, 2, 3]]


def test_hiff_has_the_costs_of_its_recursive_definition(load):
    def cost(bits):
        half = len(bits) // 2
        return half and len(bits) * (len(set(bits)) > 1) + cost(bits[:half]) + cost(bits[half:])

    X = all_points([2] * 8)
    costs = load("linked").Hiff(np.random.default_rng(0), 3, 1).batch(X)
    assert sorted(costs) == sorted(map(cost, X.tolist()))


def test_every_variable_of_a_linked_problem_is_in_a_block(load):
    for name, problem in load("linked").linked().items():
        if name not in ("hiff-64x2", "irrelevant-21"):
            n, r = map(int, name.split("-")[1].split("x"))
            assert problem.sizes == [r] * n
            assert {i for scope, _ in problem.terms for i in scope} == set(range(n))


def test_pbo_functions_are_negated(load):
    pytest.importorskip("ioh")
    problems = load("linked").pbo()
    assert len(problems) == 25
    one_max = problems["1 OneMax"]
    assert one_max(np.ones(100, int)) == -100 <= one_max.target < -99
    assert problems["18 LABS"].target == -np.inf


def test_mixint_has_integers_and_then_reals(load):
    pytest.importorskip("cocoex")
    problems = load("mixint").mixint(5)
    assert len(problems) == 24
    assert (problems["f1"].sizes, problems["f1"].reals) == ([2, 4, 8, 16], [[-5, 5]])
    assert len({problem(np.zeros(5)) for problem in problems.values()}) == 24


WCSP = "tiny 2 3 3 5\n2 3\n0 100 0\n1 1 0 1\n2 7\n2 1 0 10 2\n0 1 20\n2 0 30\n"
CFN = {
    "variables": {"a": ["x", "y"], "b": 3},
    "functions": {
        "all": {"scope": ["a", "b"], "costs": [1, 2, 3, 4, 5, 6]},
        "some": {"scope": [1, 0], "defaultcost": 0.5, "costs": [2, 1, -10]},
    },
}
DIMACS = "c a path\np edge 3 3\n\ne 1 2\ne 2 1\ne 2 3\n"
ASSIGNMENT = "2 3\n1 2 3\n10 20 30\n4 4 4\n1 2 3\n9 4\n"
BINDING = "word\tword\tscore\tother\nA\tT\t0.25\t9\nC\tG\t-0.5\t9\n"


@pytest.mark.parametrize(
    ("name", "file", "text", "costs"),
    [
        ("404", "404.wcsp", WCSP, [110, 110, 137, 120, 110, 117]),
        ("1aho", "1aho.cfn.gz", json.dumps(CFN), [1.5, 2.5, 3.5, 4.5, 5.5, -4]),
        ("DSJC125.1", "DSJC125.1.col", DIMACS, [2, 1, 1, 1, 1, 0, 1, 0]),
        ("c05100", "c05100", ASSIGNMENT, [36, 33, 24, 61, 15, 42, 33, 80]),
        ("SIX6", "SIX6_REF_R1_8mers.txt", BINDING, [-0.25, 0.5, 0.5, -0.25]),
    ],
    ids=["wcsp", "cfn", "dimacs", "assignment", "binding"],
)
def test_a_public_format_is_read(load, tmp_path, capsys, name, file, text, costs):
    pack = gzip.compress if file.endswith(".gz") else bytes
    (tmp_path / file).write_bytes(pack(text.encode()))
    found = load("instances").instances(tmp_path)
    assert list(found) == [name]
    assert [found[name](x) for x in all_points(found[name].sizes)[: len(costs)]] == costs
    assert "no example.wcsp; it is in https://github.com/toulbar2/" in capsys.readouterr().err

    (tmp_path / file).write_bytes(pack(text[: len(text) * 2 // 5].encode()))
    with pytest.raises(SystemExit, match=f"cannot read .*{file}"):
        load("instances").instances(tmp_path)


def write_table(path, values, **changes):
    variables = {f"v{i}": list(range(r)) for i, r in enumerate(values.shape)}
    about = {"variables": variables, "ordered": ["v1"], "budget": 2} | changes
    np.savez(path, values=values[..., None], about=json.dumps(about))


def test_a_tables_score_is_0_for_random_search_and_1_for_the_optimum(load, tmp_path):
    write_table(tmp_path / "t.npz", np.array([[4, np.nan, 1], [9, 4, 2.5]]))
    table = load("measured").read_tables(tmp_path)["t"]
    pairs = itertools.product([4, np.inf, 1, 9, 4, 2.5], repeat=2)
    assert table.score([min(pair) for pair in pairs]) == pytest.approx(0)
    assert table.score([1, 1]) == 1

    meter = load("meter").Meter(table)
    assert np.isnan(meter.measure([0, 1]))
    assert (meter([0, 1]), meter.evaluations, meter.best) == (9, 1, np.inf)


def test_only_a_tables_unordered_choices_are_shuffled(load, tmp_path):
    write_table(tmp_path / "t.npz", np.arange(40.0).reshape(8, 5))
    table = load("measured").read_tables(tmp_path)["t"]
    first, second = (table.shuffled(seed).costs.tolist() for seed in range(2))
    assert first != second
    assert sorted(first) == sorted(second) == table.costs.tolist()


@pytest.mark.parametrize(
    ("values", "changes", "cause"),
    [
        (np.eye(2), {"variables": {"v1": [1, 2]}}, "has the shape"),
        (np.eye(2), {"ordered": ["size"]}, "not variables"),
        (np.eye(2), {"budget": 0}, "budget must be"),
        (np.eye(2), {"budget": 5}, "from 1 to 4"),
        (np.ones((2, 2)), {}, "not all the same"),
    ],
)
def test_a_faulty_table_is_refused_with_the_cause(load, tmp_path, values, changes, cause):
    write_table(tmp_path / "t.npz", values, **changes)
    with pytest.raises(SystemExit, match=f"t.npz: .*{cause}"):
        load("measured").read_tables(tmp_path)


def test_a_folder_of_tables_is_compared_and_drawn(load, tmp_path, capsys):
    gains = np.indices([5] * 4).sum(axis=0).astype(float)
    gains[0, 0] = np.nan
    write_table(tmp_path / "sum.npz", -gains, budget=60, objectives=["-gain"])
    common = [str(tmp_path), "--peers", "random", "--seeds", "6", "--keep", str(tmp_path / "runs")]
    load("costly").main([*common, "--only", "scores", "rounds", "--rounds", "sum=20"])
    lines = capsys.readouterr().out.splitlines()
    rows = {line.split(" | ")[0][2:]: line[:-2].split(" | ")[1:] for line in lines if "|" in line}
    assert rows["table"][:3] == ["budget", "AutoEDA", "random"]
    assert float(rows["sum"][1].strip("*")) > max(0.5, float(rows["sum"][2]))
    assert rows["sum, batches of 20"] == ["seeds", "after 20", "after 40", "after 60"]
    seeds, first, second, third = map(float, rows["AutoEDA"])
    assert seeds == 6
    assert 8 < first < second <= third <= 16

    pytest.importorskip("matplotlib")
    load("picture").main([*common, "--table", "sum", "--out", str(tmp_path / "sum.svg")])
    assert "random search, 6 runs" in (tmp_path / "sum.svg").read_text(encoding="utf-8")

"""Predictions, importance and effects of permutations, subsets, mixtures and candidates."""

import itertools
from collections import Counter

import numpy as np
import pytest

import mveda
from mveda import Candidates, Mixture, Permutation, Real, Space, Subset, When
from mveda._insight.kinds import kind_of
from mveda._insight.spread import drawn
from mveda._space.space import structure_of, zero_inactive

plt = pytest.importorskip("matplotlib.pyplot")

HOURS = {"mill": 4, "drill": 1, "paint": 3, "dry": 6}
TRAITS = np.random.default_rng(0).normal(size=(300, 12))
SPACE = {
    "order": Permutation(list(HOURS)),
    "crew": Subset(["Ann", "Bo", "Cy", "Di"], 2),
    "idle": Permutation(range(4)),
    "blend": Mixture({"wax": (0.1, 0.2), **dict.fromkeys(["oil", "tar", "dye"], (0, 0.6))}, most=3),
    "base": Candidates({"id": range(300), "traits": TRAITS, "kind": ["a", "b", None] * 100}, "id"),
}


def cost(point):
    waiting = np.cumsum([HOURS[job] for job in point["order"]]).sum()
    return (
        waiting / 5
        + 2 * ("Bo" in point["crew"])
        + 9 * point["blend"]["oil"]
        + TRAITS[point["base"], 3]
    )


def points_of(space, count, seed):
    structure, rng = structure_of(space), np.random.default_rng(seed)
    rows = np.column_stack([drawn(structure, i, count, rng) for i in structure.firsts])
    return space.decode(zero_inactive(space, rows))


def result_of(space, objective, points):
    optimizer = mveda.AutoEDA(space, rng=0)
    optimizer.observe(points, list(map(objective, points)))
    return optimizer.result


@pytest.fixture(scope="module")
def result():
    yield result_of(SPACE, cost, points_of(Space(SPACE), 80, 0))
    plt.close("all")


def test_untried_orders_recipes_and_candidates_are_predicted(result):
    points = points_of(Space(SPACE), 100, 1)
    truths, estimate = np.array(list(map(cost, points))), result.predict(points)
    assert abs(estimate["value"] - truths).mean() < 0.1 * truths.std()
    assert ((estimate["low"] <= truths) & (truths <= estimate["high"])).mean() > 0.8


def test_a_compound_has_one_share(result):
    shares = result.importance()
    assert (next(iter(shares)), list(shares)[-1], len(shares)) == ("blend", "idle", 5)
    assert shares["idle"] < 0.01 < min(shares["order"], shares["crew"], shares["base"])
    labels = [own.get_text() for own in mveda.plot.importance(result).get_yticklabels()]
    assert labels == list(shares)


def test_effects_show_only_shares_that_a_recipe_can_have(result):
    panels = {own.get_title(): own for own in mveda.plot.effects(result).figure.axes}
    assert set(panels) == {"wax", "oil", "tar", "dye", "order", "crew", "idle", "base"}
    zero, curve = panels["oil"].lines  # two of the three must make up at least 0.8
    assert zero.get_xdata().tolist() == [0]
    assert curve.get_xdata()[[0, -1]].tolist() == [0.2, 0.6]
    assert np.ptp(curve.get_ydata()) == pytest.approx(9 * 0.4, rel=0.1)
    first, _, last, _ = (line.get_ydata() for line in panels["order"].lines)
    assert (first.argmin(), first.argmax(), last.argmin()) == (1, 3, 3)
    assert panels["crew"].lines[0].get_ydata().argmax() == 1


def test_effects_take_a_mixture_or_a_part_by_name(result):
    for name, titles in ("blend", ["wax", "oil", "tar", "dye"]), ("tar", ["tar"]):
        figure = mveda.plot.effects(result, variables=[name]).figure
        assert [own.get_title() for own in figure.axes] == titles


def test_the_frequencies_name_each_slot(result):
    favoured = result.favoured(1)
    assert list(favoured) == list(SPACE)
    assert [item for (item, _), _ in favoured["crew"]] == ["Ann", "Bo", "Cy", "Di"]
    labels = [own.get_text() for own in mveda.plot.model(result).get_yticklabels()]
    assert labels[3:5] == ["order: 3", "crew: Ann"]


def test_draws_of_a_mixture_are_even_and_its_possible_shares_are_exact():
    mixture = Mixture({"a": (0.1, 0.4), "b": (0, 0.5), "c": (0, 0.2), "d": (0, 0.7)}, step=0.1)
    for mixture.most in 2, 3, 4:
        structure = structure_of(Space([mixture]))
        kind, rng = kind_of(structure, 0), np.random.default_rng(0)
        every = np.array([*itertools.product(*map(range, structure.sizes))])
        every = every[structure.compounds[0].holds(every)]
        for k in range(4):
            has_zero, others = kind.possible(k)
            assert [0] * has_zero + list(others) == sorted(set(every[:, k]))
            for index in set(every[:, k]):
                assert structure.compounds[0].holds(kind.with_share(k, index, 20, rng)).all()
        counts = Counter(map(tuple, kind.drawn(20_000, rng)))
        assert set(counts) == set(map(tuple, every))
    assert max(counts.values()) < 1.5 * min(counts.values())


def test_forbid_never_sees_an_order_that_is_none():
    def forbid(point):
        assert sorted(point.get("order", "abc")) == list("abc")
        return point["x"] > 0.9

    order = When("staged", [True], Permutation(list("abc")))
    space = Space({"staged": [False, True], "order": order, "x": Real(0, 1)}, forbid=forbid)
    points = [{"staged": False, "x": k / 20} for k in range(15)]
    points.append({"staged": True, "order": list("cab"), "x": 0.5})
    with pytest.warns(UserWarning, match=r"never varied \['order'\]"):
        shares = result_of(space, lambda point: point["x"], points).importance()
    assert shares["x"] > shares["staged"]


def test_compounds_without_a_choice_have_no_share():
    fixed = [Permutation(["a"]), Subset([1, 2], 2), Mixture({"a": (0, 0.5), "b": (0, 0.5)})]
    space = Space([*fixed, Real(0, 1)])
    result = result_of(space, lambda point: point[3], points_of(space, 15, 0))
    assert result.importance() == {3: 1, 0: 0, 1: 0, 2: 0}

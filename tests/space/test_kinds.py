"""Declaring permutations, subsets and mixtures, and converting their values."""

import itertools
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

import mveda
from mveda import Candidates, Mixture, Permutation, Space, Subset, When
from mveda._evaluation.objective import Objective
from mveda._space.layout import layout_of

FREE = {"a": (0, 1), "b": (0, 1), "c": (0, 1)}
SPACE = {
    "mode": ["plain", "staged"],
    "order": When("mode", ["staged"], Permutation(["mill", "drill", "paint"])),
    "crew": Subset(range(4), 2),
    "blend": Mixture({"oil": (0, 1), "wax": (0.1, 0.5), "dye": (0, 0.2)}, step=0.05),
    "base": Candidates({"name": ["p", "q", "r"], "mass": [1, 3, 2]}, "name"),
}
BLEND = {"oil": 0.7, "wax": 0.3, "dye": 0.0}
PLAIN = {"mode": "plain", "crew": [0, 3], "blend": BLEND, "base": "q"}
STAGED = {**PLAIN, "mode": "staged", "order": ["paint", "mill", "drill"]}


def recipe(mixture, shares):
    space = Space([mixture])
    return list(
        space.decode(space.encode([dict(zip(mixture.parts, shares, strict=True))]))[0].values()
    )


def test_a_point_has_a_column_for_each_item_and_part():
    space = Space(SPACE)
    assert space.encode(STAGED).tolist() == [1, 2, 0, 1, 1, 0, 0, 1, 8, 4, 0, 1]
    assert space.encode(PLAIN).tolist()[:4] == [0, 0, 0, 0]
    layout = layout_of(space)
    order, crew, blend, base = layout.groups
    assert (order, crew, blend[:4], base[:2]) == ((1, 3), (4, 4, 2), (8, 3, 12, 1), (11, 1))
    assert blend.optional.tolist() == [False, False, True]  # the oil must make up at least 0.3
    assert base.features.tolist() == [[0], [1], [0.5]]
    assert [child for child, *_ in layout.conditions] == [1, 2, 3]


def test_objectives_get_the_same_fresh_values_as_decode():
    space = pickle.loads(pickle.dumps(Space(SPACE)))
    rows = np.array([space.encode(point) for point in (STAGED, PLAIN, STAGED)])
    objective = pickle.loads(pickle.dumps(Objective(len, space, 1, False, None, ())))
    points = objective.decoder()(rows)
    assert points == space.decode(rows) == [STAGED, PLAIN, STAGED]
    assert points[0]["order"] is not points[2]["order"]


def test_without_names_a_when_counts_variables_and_not_columns():
    space = Space([Permutation([1, 2]), [False, True], When(1, [True], Subset(["x", "y"], 1))])
    for point in [[2, 1], True, ["y"]], [[1, 2], False, None]:
        assert space.decode(space.encode(point)) == point


def test_a_point_may_name_parts_as_a_table_does():
    space, flat = Space(SPACE), {name: PLAIN[name] for name in ("mode", "crew", "base")} | BLEND
    assert space.decode(space.encode(flat)) == PLAIN
    with pytest.raises(ValueError, match="'oil' is given alone, and within variable 'blend'"):
        space.encode(PLAIN | {"oil": 0.7})
    with pytest.raises(TypeError, match=r"name it, as in \{'x': Subset"):
        Space(SPACE["crew"])


def test_a_subset_comes_in_its_declared_order():
    space = Space([Subset(["c", "a", "b"], 2)])
    for given in ["b", "c"], ("c", "b"), {"b", "c"}, np.array(["b", "c"]):
        assert space.decode(space.encode([given])) == [["c", "b"]]


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        (Permutation([]), "1 to 1,000 items, not 0"),
        (Permutation(range(10**30)), "1 to 1,000 items"),
        (Permutation(5), r"such as .* range\(5\)"),
        (Permutation("abc"), r"write list\('abc'\)"),
        (Permutation({1, 2}), "a set's order"),
        (Permutation([1, 2, 1]), "1 is repeated"),
        (Subset(range(10**9), 2), "1 to 10,000 items"),
        (Subset(range(3), 4), "size must be an integer from 1 to 3"),
        (Subset(range(3), 1.5), "size must be an integer"),
        (Mixture(["a", "b"]), "parts must be like"),
        (Mixture({}), "1 to 256"),
        (Mixture({"a": 1}), r"'a' needs \(low, high\)"),
        (Mixture({"a": (0, math.nan)}), r"'a' needs \(low, high\)"),
        (Mixture({"a": (-1, 1)}), "0 <= low <= high"),
        (Mixture(FREE, total=0), "total must be from"),
        (Mixture(FREE, step="5%"), "step must be a number"),
        (Mixture(FREE, step=1e-12), "leave it out"),
        (Mixture(FREE, step=0.3), "total of 1 is no multiple of its step of 0.3"),
        (Mixture(FREE, most=0), "most must be an integer"),
        (Mixture({**FREE, "d": (0.11, 0.14)}, step=0.05), "'d' has no multiple of 0.05"),
        (Mixture({"a": (0.6, 1), "b": (0.5, 1)}), "least shares add up to 1.1, above the total 1"),
        (Mixture(FREE, total=100), "add up to 3 at most, below the total 100"),
        (Mixture(dict.fromkeys("abc", (0, 0.4)), most=2), "0.8 at most with most=2"),
        (Mixture(dict.fromkeys("abc", (0.1, 1)), most=2), "3 parts cannot be 0"),
    ],
)
def test_a_bad_declaration_names_its_variable(variable, message):
    with pytest.raises((TypeError, ValueError), match=f"in space, variable 'v' is a .*{message}"):
        Space({"first": Permutation([1, 2]), "v": variable})


def test_a_when_cannot_depend_on_a_compound():
    with pytest.raises(ValueError, match="'x' depends on variable 'crew', a Subset"):
        Space({**SPACE, "x": When("crew", [1], [0, 1])})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"order": ["mill", "drill"]}, r"'order': it lacks \['paint'\]"),
        ({"order": ["mill", "mill", "paint"]}, "'mill' is repeated"),
        ({"order": "mill"}, "not a list"),
        ({"crew": [0, 7]}, "7 is none of the items"),
        ({"crew": [0]}, "it has 1 of the items, not 2"),
        ({"blend": {"oil": 1, "wax": 0.5, "dye": 0.1}}, "add up to 1.6, not 1"),
        ({"blend": {"oil": 0.7, "wax": 0.25}}, "add up to 0.95, not 1"),
        ({"blend": {"oil": 70, "wax": 30}}, "declare total=100"),
        ({"blend": {"oil": 0.67, "wax": 0.33}}, "0.67, which is no multiple of the step 0.05"),
        ({"blend": {"oil": 0.4, "wax": 0.6}}, "'wax' is 0.6, which is not from 0.1 to 0.5"),
        ({"blend": {**BLEND, "tar": 0.1}}, "'tar' is none of the parts"),
        ({"blend": {**BLEND, "dye": math.inf}}, "not a number"),
        ({"blend": [0.7, 0.3, 0]}, "not a dict"),
    ],
)
def test_what_is_no_value_is_refused_with_the_reason(change, message):
    with pytest.raises(ValueError, match=message):
        Space(SPACE).encode(STAGED | change)


def test_indices_that_break_a_rule_are_not_told():
    optimizer = mveda.AutoEDA(SPACE)
    good = optimizer.space.encode(STAGED)
    for column, kind in (1, "Permutation"), (4, "Subset"), (8, "Mixture"):
        bad = good.copy()
        bad[column] -= 1
        with pytest.raises(ValueError, match=f"in row 1 for .* not the indices of a {kind}"):
            optimizer.tell([good, bad], [1, 2])
    assert optimizer.result.nfev == 0


@pytest.mark.parametrize("seed", range(40))
def test_a_mixture_has_exactly_the_recipes_of_its_declaration(seed):
    rng, step = np.random.default_rng(seed), Fraction(1, 10)
    bounds = np.sort(rng.integers(0, 16, (3, 2)) * (rng.random((3, 2)) < 0.8)) / 20
    most = int(rng.integers(2, 4))
    recipes = {
        tuple(float(k * step) for k in counts)
        for counts in itertools.product(range(11), repeat=3)
        if sum(counts) == 10 and np.count_nonzero(counts) <= most
        if all(low <= k / 10 <= high for k, (low, high) in zip(counts, bounds, strict=True))
    }
    mixture = Mixture(dict(zip("abc", bounds, strict=True)), step=0.1, most=most)
    if not recipes:
        with pytest.raises(ValueError, match=r"no recipe|no multiple"):
            Space([mixture])
        return
    space = Space([mixture])
    (group,) = layout_of(space).groups
    rows = np.array([*itertools.product(*map(range, space.sizes))])
    rows = rows[(rows.sum(1) == group.total) & ((rows[:, group.optional] > 0).sum(1) <= group.most)]
    assert {tuple(point[0].values()) for point in space.decode(rows)} == recipes


@pytest.mark.parametrize(
    ("mixture", "typed", "meant"),
    [
        (Mixture(FREE), [0.1, 0.2, 0.7], [0.1, 0.2, 0.7]),
        (Mixture(FREE), [0.33, 0.33, 0.33], [0.333333333, 0.333333333, 0.333333334]),
        (Mixture({**FREE, "d": (0, 1)}), [0.33, 0, 0.33, 0.33], [1 / 3, 0, 1 / 3, 1 / 3]),
        (Mixture(FREE), [0.123, 0.0456, 0.831], [0.12319, 0.045619, 0.83119]),
        (Mixture(FREE), np.float32([0.1, 0.2, 0.7]), [0.1, 0.2, 0.7]),
        (Mixture(FREE, step=1 / 3), [0.33, 0.67, 0], [1 / 3, 2 / 3, 0]),
        (Mixture(FREE, step=0.125), [0.13, 0.12, 0.75], [0.125, 0.125, 0.75]),
        (Mixture(dict.fromkeys("abc", (0, 1 / 3))), [0.333] * 3, [1 / 3] * 3),
    ],
)
def test_rounded_shares_become_the_recipe_that_they_stand_for(mixture, typed, meant):
    shares = recipe(mixture, typed)
    assert shares == pytest.approx(meant, rel=1e-5, abs=0)
    assert math.fsum(shares) == pytest.approx(1, abs=2e-16)


@pytest.mark.parametrize(
    ("mixture", "typed"),
    [
        (Mixture(FREE), [0.3, 0.3, 0.3]),
        (Mixture(FREE), [0.5, 0.25, 0.245]),
        (Mixture(FREE), [0.5, 0.49, 0.03]),
        (Mixture(FREE, step=0.01), [0.33, 0.33, 0.33]),
        (Mixture(FREE, step=0.25), [0.3, 0.2, 0.5]),
        (Mixture(FREE, most=2), [0.2, 0.3, 0.5]),
    ],
)
def test_more_than_rounding_is_refused(mixture, typed):
    with pytest.raises(ValueError, match=r"add up to|no multiple|most=2"):
        recipe(mixture, typed)


@pytest.mark.parametrize("total", [1, 100, 250, 0.05, 1 / 3, math.pi, 7e12])
def test_any_recipe_survives_its_floats(total):
    mixture = Mixture(dict.fromkeys("abcde", (0, total)), total)
    for shares in np.random.default_rng(0).dirichlet([0.5] * 5, 20) * total:
        exact = recipe(mixture, shares)
        assert exact == pytest.approx(shares, abs=1e-7 * total)
        assert recipe(mixture, exact) == exact


class Own(mveda.EDA):
    def update(self, points, costs):
        pass


@pytest.mark.parametrize("name", ["order", "crew", "blend"])
@pytest.mark.parametrize("method", ["umda", "pbil", "cga", "ea", Own])
def test_methods_with_independent_frequencies_refuse_compounds(method, name):
    variable = SPACE[name].variable if name == "order" else SPACE[name]
    options = {"umda": {}, "pbil": {"learning_rate": 0.5}}.get(method)
    options = {} if options is None else options | {"population_size": 8, "selection_size": 2}
    options |= {"cga": {"hypothetical_size": 8}, Own: {"population_size": 8}}.get(method, {})
    with pytest.raises(ValueError, match=f"variable '{name}', a {type(variable).__name__}: use"):
        mveda.minimize(len, {name: variable}, method=method, budget=9, options=options)


def test_to_the_papers_algorithms_candidates_are_choices():
    def labels(variable):
        optimizer = mveda.UMDA({"base": variable}, 8, 2, rng=1)
        return optimizer.run(lambda point: ord(point["base"]), budget=40).evaluations["base"]

    assert labels(SPACE["base"]) == labels(["p", "q", "r"])

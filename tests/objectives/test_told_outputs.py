"""Outputs that come through `tell` and `observe`."""

import numpy as np
import pytest

import mveda

pd, pl = pytest.importorskip("pandas"), pytest.importorskip("polars")

SPACE = {"heat": [30, 60, 90], "base": ["KOH", "CsF"]}
TWO = {"yield": "maximize", "cost": "minimize"}
TABLE = {
    "heat": [30, 60, 90],
    "base": ["KOH", "CsF", "KOH"],
    "yield": [1.5, 7, 6],
    "cost": [1, 2, 3],
}
X = [[0, 0], [1, 1], [2, 0]]
MATRIX = [[1.5, 1], [7, 2], [6, 3]]
COLUMNS = {name: TABLE[name] for name in TWO}
FORMS = [MATRIX, np.array(MATRIX), COLUMNS, pd.DataFrame(COLUMNS), pl.DataFrame(COLUMNS)]
FORMS += [pd.DataFrame(COLUMNS).to_dict("records"), pd.DataFrame(MATRIX)]


def new(**arguments):
    return mveda.AutoEDA(SPACE, **{"objectives": TWO, **arguments})


def assert_told(optimizer):
    result = optimizer.result
    assert {name: list(result.evaluations[name]) for name in TABLE} == TABLE
    assert result.front["number"].tolist() == [2, 1]


@pytest.mark.parametrize("values", FORMS)
def test_tell_and_observe_take_a_column_for_each_objective(values):
    told, observed = new(), new()
    told.tell(X, values)
    observed.observe({name: TABLE[name] for name in SPACE}, values)
    assert_told(told)
    assert_told(observed)


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("kind", [list, tuple, np.array])
def test_a_tuple_has_columns_and_a_list_has_rows_at_every_size(kind, count):
    columns = tuple(kind(column[:count]) for column in COLUMNS.values())
    for values in columns, list(map(kind, MATRIX[:count])):
        optimizer = new()
        optimizer.tell(X[:count], values)
        assert optimizer.result.evaluations["yield"].tolist() == TABLE["yield"][:count]
    with pytest.raises(ValueError, match="a tuple must have a column for each objective"):
        new().tell(X, tuple(map(kind, MATRIX)))


def test_a_single_point_needs_no_columns():
    optimizer = new()
    optimizer.tell(X[0], MATRIX[0])
    optimizer.observe({"heat": 60, "base": "CsF"}, {"yield": 7, "cost": 2, "note": "dark"})
    optimizer.tell([X[2]], [MATRIX[2]])
    assert_told(optimizer)
    assert optimizer.result.evaluations["note"] == [None, "dark", None]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, 2, 3], "row 0 of values is 1.*names"),
        (np.transpose(MATRIX), "2 rows for 3 points"),
        ({"yield": [1, 2, 3], "costs": [1, 2, 3]}, r"no output 'cost', only \['yield', 'costs'\]"),
        ({"yield": [1, 2, 3], "cost": [1, 2]}, "'cost' has 2 rows"),
    ],
)
def test_wrong_values_tell_nothing(values, message):
    optimizer = new()
    with pytest.raises(ValueError, match=message):
        optimizer.tell(X, values)
    assert optimizer.result.nfev == 0


@pytest.mark.parametrize("kind", ["dict", "pandas", "polars", "records", "csv", "xlsx"])
def test_a_table_gives_its_outputs_by_name(kind, tmp_path):
    further = {"purity": [0.5, 0.9, 0.2], "well": ["007", "008", "010"], "by": ["no", None, "Li"]}
    frame, path = pd.DataFrame(TABLE | further), tmp_path / f"plate.{kind}"
    if kind in ("csv", "xlsx"):
        (frame.to_csv if kind == "csv" else frame.to_excel)(path, index=False)
    tables = {"dict": TABLE | further, "pandas": frame, "polars": pl.DataFrame(TABLE | further)}
    optimizer = new(require={"purity": (0.25, None)})
    optimizer.observe((tables | {"records": frame.to_dict("records")}).get(kind, path))
    assert_told(optimizer)
    table = optimizer.result.evaluations
    assert {name: list(table[name]) for name in further} == further
    np.testing.assert_allclose(table["violation"], [0, 0, 0.05])


@pytest.mark.parametrize("values", [["Y (%)", "EUR"], {"cost": "EUR", "yield": "Y (%)"}])
def test_columns_may_have_other_names(values, tmp_path):
    path = tmp_path / "plate.csv"
    path.write_text("heat;base;Y (%);EUR\n30;KOH;1,5;1\n60;CsF;7;2\n45;KOH;9;0\n90;KOH;6;3\n")
    optimizer = new()
    with pytest.warns(UserWarning, match="1 of the 4 rows"):
        optimizer.observe(path, values, skip_outside=True)
    assert_told(optimizer)


def test_a_missing_column_is_named():
    with pytest.raises(ValueError, match=r"no column for 'costs'.*nearest is 'cost'"):
        new(objectives={"yield": "maximize", "costs": "minimize"}).observe(TABLE)
    with pytest.raises(ValueError, match="observe needs values"):
        mveda.AutoEDA(SPACE).observe(TABLE)


@pytest.mark.parametrize("through_a_file", [False, True])
def test_a_record_can_be_observed_again(through_a_file, tmp_path):
    objectives = {"heat": "minimize", "seconds": "maximize"}

    def function(point):
        return {"heat": point["heat"] + 0.5, "seconds": len(point["base"]), "status": "dry"}

    first = pd.DataFrame(mveda.optimize(function, SPACE, objectives, budget=6).evaluations)
    first.to_csv(tmp_path / "record.csv", index=False)
    optimizer = new(objectives=objectives)
    optimizer.observe(tmp_path / "record.csv" if through_a_file else first)
    second = pd.DataFrame(optimizer.result.evaluations)
    pd.testing.assert_frame_equal(second.drop(columns="seconds_"), first.drop(columns="seconds_"))

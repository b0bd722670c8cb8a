"""The table of `Candidates`, from frames, columns and files."""

import pickle

import numpy as np
import pytest

import mveda
from mveda import Candidates, Space
from mveda._sheets import candidates
from mveda._space.layout import layout_of

pandas = pytest.importorskip("pandas")
polars = pytest.importorskip("polars")

NAN = np.nan
TABLE = {
    "name": ["007", "1,4-dioxane", "NA", "β-CD"],
    "mass": [1000.5, 3000.5, None, 2000.5],
    "kind": ["acid", "base", "acid", None],
    "constant": [1, 1, 1, 1],
    "empty": [None] * 4,
    "smiles": ["C", "CC", "CCC", "CCCC"],
    "dry": [True, False, False, True],
}
FEATURES = [[0, 0, 1], [1, 1, 0], [NAN, 0, 0], [0.5, NAN, 1]]


def features_of(variable):
    (group,) = layout_of(Space([variable])).groups
    return group.features, group.levels.tolist()


def from_text(tmp_path, text, **keywords):
    (path := tmp_path / "library.csv").write_text(text, keywords.get("encoding", "utf-8"))
    return Candidates(path, "name", **keywords)


@pytest.mark.parametrize("form", ["dict", "pandas", "index", "polars", "csv", "german", "xlsx"])
def test_every_form_gives_the_same_labels_and_features(form, tmp_path):
    frame, path = pandas.DataFrame(TABLE), tmp_path / "library.xlsx"
    if form == "xlsx":
        frame.to_excel(path)
    else:
        frame.to_csv(path, **({"sep": ";", "decimal": ","} if form == "german" else {}))
    forms = {
        "dict": TABLE,
        "pandas": frame,
        "index": frame.set_index("name"),
        "polars": polars.DataFrame(TABLE),
    }
    variable = Candidates(forms.get(form, path), "name")
    assert variable.labels == tuple(TABLE["name"])
    features, levels = features_of(variable)
    np.testing.assert_array_equal(features[:, :2], np.array(FEATURES)[:, :2])
    assert (features[:, 2] == features[0, 2]).tolist() == TABLE["dry"]
    assert levels[:2] == [0, 2]
    assert len(levels) == 3


def test_a_file_is_read_in_pieces_with_titles_units_and_stray_words(tmp_path, monkeypatch):
    monkeypatch.setattr(candidates, "PIECE", 1)
    rows = [
        f"{k};{'n.d.' if k == 150 else f'{k},5'};{k % 2 if k < 100 else 'xy'[k % 2]}"
        for k in range(301)
    ]
    rows.insert(200, "Name;mp;class")
    variable = from_text(
        tmp_path, "\n".join(["Stock", "Name;mp;class", ";°C;", *rows]), encoding="cp1252"
    )
    assert variable.labels == tuple(range(301))
    features, levels = features_of(variable)
    expected = np.where(np.arange(301) == 150, NAN, np.arange(301) / 300)
    np.testing.assert_allclose(features[:, 0], expected, 1e-6)
    assert levels == [0, 4]
    assert len(set(features[[0, 1, 100, 101], 1])) == 4


def test_dates_are_numbers_and_a_note_is_no_candidate(tmp_path):
    text = "name,made\na,2024-05-01\nb,2024-05-02\nc,\nd,2024-05-05\nExported today\n"
    with pytest.warns(UserWarning, match="line 6 has no separator"):
        variable = from_text(tmp_path, text)
    days = np.array(["2024-05-01", "2024-05-02", "NaT", "2024-05-05"], "datetime64[D]")
    assert variable == Candidates({"name": list("abcd"), "made": days}, "name")
    np.testing.assert_array_equal(features_of(variable)[0], [[0], [0.25], [NAN], [1]])


def test_one_value_among_gaps_is_a_flag():
    table = {"id": [1, 2, 3], "toxic": ["x", "", "x"], "dry": [None, 1, 1]}
    assert features_of(Candidates(table, "id"))[0].tolist() == [[1, 0], [0, 1], [1, 1]]


def test_numbers_of_any_size_and_columns_of_vectors():
    table = {
        "id": [1, 2, 3],
        "x": [-1.7e308, 1.7e308, np.inf],
        "time": np.array([0, 1, 4]) + 10**12,
    }
    features, _ = features_of(
        Candidates({**table, "bits": np.array([[0, 1], [1, 1], [0, 1]])}, "id")
    )
    np.testing.assert_array_equal(features, [[0, 0, 0], [1, 0.25, 1], [NAN, 1, 0]])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"name": ["a", "b", "a"]}, "row 2 .* has the label 'a', and so has row 0"),
        ({"name": ["a", None]}, "row 1 .* has no label"),
        ({"name": [["a"], ["b"]]}, "not a text or a number"),
        ({"name": []}, "no rows"),
        ({"name": range(10**9)}, "above the limit"),
        ({"name": ["a"], "x": [1, 2]}, "differ in length"),
        ({"id": ["a"]}, r"needs one column 'name' for the labels, but its columns are \['id'\]"),
        (["a", "b"], "must be a frame"),
        ("name,x\na,1\nb,2\na,3\n", "library.csv: line 4 has the label 'a', and so has line 2"),
        ("name,x\na,1\n,2\n", "line 3 has no label"),
        ("name,x\n1,4-dioxane,2\n", "line 2: it has 3 cells, not 2"),
        ("name,x\na,1\nTotal,1\n", "line 3: 'Total' may be a total"),
        ("id,x\na,1\n", "needs one column 'name'"),
        ("name,x\n", "no rows"),
    ],
)
def test_a_bad_table_is_refused(table, message, tmp_path):
    with pytest.raises((TypeError, ValueError), match=message):
        from_text(tmp_path, table) if isinstance(table, str) else Candidates(table, "name")


def test_a_checkpoint_knows_the_labels_alone(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "run.mveda"

    def space(width, labels=range(500)):
        return {"c": Candidates({"id": labels, "x": rng.random((500, width))}, "id")}

    optimizer = mveda.AutoEDA(space(200), rng=1)
    optimizer.run(lambda point: point["c"], budget=24, checkpoint=path)
    assert path.stat().st_size < 500 * 200 * 4 / 10
    resumed = mveda.load(path, space(3))
    assert resumed.result.x == optimizer.result.x
    assert len(resumed.suggest(8)) == 8
    with pytest.raises(mveda.CheckpointError, match="variable 'c' had other choices"):
        mveda.load(path, space(3, range(1, 501)))


def test_a_pickle_has_the_features_and_needs_no_file(tmp_path):
    variable = from_text(tmp_path, "name,x\na,1\nb,\nc,3\n")
    (tmp_path / "library.csv").unlink()
    stored = pickle.dumps(variable)
    assert b"mveda._" not in stored
    assert pickle.loads(stored) == variable != Candidates({"name": list("abc")}, "name")

"""The TOML file: what it can say, and how its mistakes are named."""

import re
from datetime import date
from pathlib import Path

import pytest
from laboratory import LAB, as_csv, lab_fixture  # noqa: F401

import mveda
from mveda import Candidates, Integer, Mixture, Ordered, Permutation, Real, Subset, When

EVERY_KIND = """
seed = 3
[variables]
kernel = ["linear", "poly", 3, true]
cache = { choices = ["small", "large"], ordered = true }
degree = { low = 2, high = 5, when = { kernel = ["poly", 3], cache = "large" } }
rate = { low = 1e-3, high = 10, log = true }
pH = { low = 6, high = 8, step = 0.1 }
lot = [2024-05-31, 2024-06-30]
order = { items = ["-O2", "b c", "d,e"] }
team = { items = [1, 2, 3, 4], size = 2 }
solvent = { table = "data/solvents.csv", label = "name" }

[variables.blend]
parts = { resin = [20, 80], filler = { high = 50 }, dye = { low = 0, high = 10 } }
total = 100
step = 5
most = 2

[objectives]
viscosity = 1500
"""
SOLVENTS = "name,polarity\nwater,10.2\n=ethanol,5.2\nhexane,0.1\n"


@pytest.fixture
def every_kind(lab, monkeypatch):
    lab.write(EVERY_KIND)
    (lab.folder / "data").mkdir()
    (lab.folder / "data/solvents.csv").write_text(SOLVENTS)
    monkeypatch.chdir(lab.folder / "data")  # the table is found from the TOML file, not from here
    return lab


def test_the_file_declares_the_same_space_as_the_classes(every_kind):
    rows = every_kind.suggest(20)
    space = {
        "kernel": ["linear", "poly", 3, True],
        "cache": Ordered(["small", "large"]),
        "degree": When("kernel", ["poly", 3], When("cache", ["large"], Integer(2, 5))),
        "rate": Real(1e-3, 10, log=True),
        "pH": Real(6, 8, step=0.1),
        "lot": ["2024-05-31", "2024-06-30"],
        "order": Permutation(["-O2", "b c", "d,e"]),
        "team": Subset([1, 2, 3, 4], 2),
        "solvent": Candidates("solvents.csv", "name"),
        "blend": Mixture({"resin": (20, 80), "filler": (0, 50), "dye": (0, 10)}, 100, 5, 2),
    }
    optimizer = mveda.AutoEDA(space, objectives={"viscosity": 1500}, rng=3)
    assert mveda.load(every_kind.state, space).pending == optimizer.suggest(20)
    assert list(rows[0]) == [*list(space)[:-1], "resin", "filler", "dye", "viscosity"]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_every_kind_comes_back_from_its_sheet(every_kind, suffix):
    if suffix == "xlsx":
        pytest.importorskip("openpyxl")
    every_kind("suggest", 20, "--output", f"plate.{suffix}")
    assert "Withdrew 20 points" in every_kind("withdraw", f"plate.{suffix}").out


def test_every_kind_can_be_fixed_observed_and_widened(every_kind):
    fixed = (
        "kernel=true",
        'order=["b c", "-O2", "d,e"]',
        "team=4,1",
        "resin=60",
        "solvent==ethanol",
        "pH=7",
    )
    fixed = [f"--fixed={own}" for own in fixed]
    rows = every_kind.suggest(3, *fixed)
    every_kind("observe", stdin=as_csv([r | {"viscosity": 1490 - k} for k, r in enumerate(rows)]))
    before = every_kind.status()
    assert before["fun"] == 10
    assert {
        name: before["x"][name] for name in ("kernel", "order", "team", "blend", "solvent")
    } == {
        "kernel": True,
        "order": ["b c", "-O2", "d,e"],
        "team": [1, 4],
        "blend": {"resin": 60, "filler": 40, "dye": 0},
        "solvent": "=ethanol",
    }
    table = every_kind.folder / "data/solvents.csv"
    table.write_text(SOLVENTS.replace("water", "acetone,5.1\nwater"))
    every_kind.edit("[1, 2, 3, 4]", "[0, 1, 2, 3, 4]")
    every_kind.edit("resin = [20, 80]", "wax = [0, 5], resin = [10, 90]")
    assert every_kind.suggest(1, "--fixed", "solvent=acetone")[0]["solvent"] == "acetone"
    assert every_kind.status()["x"] == before["x"] | {"blend": before["x"]["blend"] | {"wax": 0}}
    table.write_text(SOLVENTS.replace("=ethanol", "acetone"))
    assert "result 1 would be lost, as '=ethanol' is not" in every_kind.refusal("status")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget", "budgett", "budgett is not a valid key here; the nearest is budget"),
        ("seed", "timeout", "the nearest is evaluation_timeout"),
        ("[variables]", "[variable]", "the nearest is variables"),
        ("step", "stpe", "variables.heat.stpe is not a valid key here; the nearest is step"),
        (
            "low = 30, high",
            "min = 30, max",
            "variables.heat.min is not a valid key here; the nearest is low",
        ),
        ("low = 30, ", "", "variables.heat needs low"),
        ("step = 5", "size = 5", "variables.heat.size is not a valid key"),
        ("low = 30", 'low = "30"', 'variables.heat.low must be a number, not "30"'),
        ("low = 30", "low = 300", "variable 'heat' .* low must not be above high"),
        ("low = 30", "low = nan", "variable 'heat' .* must be finite"),
        (
            "step = 5",
            'when = { ligant = "PPh3" }',
            "heat.when.ligant is no variable; the nearest is ligand",
        ),
        ("step = 5", 'when = { ligand = "PPh4" }', "'heat'.*PPh4"),
        ("{ low = 30, high = 110, step = 5 }", "90", "variables.heat must be a list of choices"),
        ("{ low = 30, high = 110, step = 5 }", "{}", "variables.heat needs choices, low and high"),
        ("{ low = 30, high = 110, step = 5 }", "[]", "variable 'heat' must have 1 to"),
        (
            "low = 30, high = 110, step = 5",
            'table = "no.csv", label = "a"',
            'heat.table, "no.csv": No such',
        ),
        (
            "low = 30, high = 110, step = 5",
            "parts = { a = 1 }",
            "variables.heat.parts.a must be bounds",
        ),
        ('"maximize"', '"maximise"', "objectives.yield must be .* the nearest is maximize"),
        ('"maximize"', "true", "objectives.yield must be"),
        ('"maximize"', '"maximize"\nbudget = 9', "To set budget, move it above the first"),
        ('yield = "maximize"', "", r"it needs a table \[objectives\]"),
        ("low = 91", "lo = 91", "require.purity.lo is not a valid key here; the nearest is low"),
        ("{ low = 91 }", "91", "require.purity must be bounds"),
        ("low = 91", "low = 91, high = 90", "purity.* no number lies between"),
        ("budget = 36", "budget = 0", "budget must be"),
        ("budget = 36", "budget = 3.5", "budget must be a whole number, not 3.5"),
        ("seed = 1", "seed = -1", "seed cannot be -1"),
        ("seed = 1", 'command = "./simulate {heat}"', "command must be a list of arguments"),
        ("seed = 1", "seed = one", "'seed = one' is not valid TOML: .*line 4"),
    ],
)
def test_a_mistake_is_named_by_its_key(lab, old, new, message):
    lab.edit(old, new)
    assert re.fullmatch(f"mveda: .*lab.toml: .*{message}.*\n", lab.refusal("suggest"))
    assert not lab.state.exists()


def test_a_table_of_candidates_may_have_another_encoding(lab):
    (lab.folder / "stock.csv").write_bytes("name;°C\nBühl;1,5\n".encode("cp1252"))
    lab.edit('["PPh3", "XPhos", "SPhos"]', '{ table = "stock.csv", label = "name" }')
    assert "encoding='cp1252'" in lab.refusal("suggest")
    lab.edit('"name"', '"name", encoding = "cp1252"')
    assert lab.suggest(1)[0]["ligand"] == "Bühl"


def test_the_labels_of_candidates_are_text_or_numbers(lab):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in ["id", "made"], [101, date(2024, 5, 31)]:
        book.active.append(row)
    book.save("stock.xlsx")
    lab.edit('["PPh3", "XPhos", "SPhos"]', '{ table = "stock.xlsx", label = "made" }')
    assert "variables.ligand.label must name text or numbers" in lab.refusal("suggest")
    lab.edit('"made"', '"id"')
    assert lab.suggest(1)[0]["ligand"] == "101"


def test_the_manuals_file_and_spellings_are_valid(lab):
    manual = Path(__file__).parents[2] / "docs/commands.md"
    if not manual.exists():
        pytest.skip("the manual is not beside the tests")
    page = manual.read_text("utf-8")
    lab.write(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    kinds = re.findall(r"^\| `(\w+)` \| `(\{.*?\})`", page, re.MULTILINE)
    lab.edit("[variables]", "\n".join(["[variables]", *map(" = ".join, kinds)]))
    (lab.folder / "ligands.csv").write_text("name,angle\na,145\nb,170\n")
    assert (len(kinds), len(lab.suggest())) == (7, 24)


def test_the_file_is_utf_8_with_or_without_a_mark(lab):
    text = LAB.replace("PPh3", "Bühl").replace("\n", "\r\n")
    lab.file.write_bytes(text.encode("utf-8-sig"))
    assert lab.suggest("--fixed", "ligand=Bühl", 1)[0]["ligand"] == "Bühl"
    lab.file.write_bytes(text.encode("cp1252"))
    assert "saved as UTF-8" in lab.refusal("status")
    lab.file.unlink()
    assert "lab.toml: No such file" in lab.refusal("status")

"""A campaign by hand, from the command line."""

import csv
import errno
import json
import subprocess
import sys

import pytest
from laboratory import as_csv, lab_fixture, react  # noqa: F401

import mveda
from mveda._checkpoint import disk


def test_three_plates_through_workbooks(lab):
    openpyxl, tried = pytest.importorskip("openpyxl"), {}
    for name in "plate1.xlsx", "plate2.xlsx", "plate3.xlsx":
        assert lab("suggest", "--output", name).out == f"Wrote 12 points to {name}.\n"
        assert len(lab.status()["pending"]) == 12
        book = openpyxl.load_workbook(name)
        header, *rows = book.active.iter_rows()
        assert [cell.value for cell in header] == ["ligand", "heat", "yield", "purity"]
        for ligand, heat, *results in rows:
            assert [cell.value for cell in results] == [None, None]
            point = ligand.value, heat.value
            results[0].value, results[1].value = tried[point] = react(*point)
        book.save(name)
        assert lab("observe", name).out.startswith("12 new results.\n")
        assert lab("observe", name).out.startswith("0 new results.\n")
    status = lab.status()
    assert (status["nfev"], len(tried), status["pending"]) == (36, 36, [])
    best = max((found[0], point) for point, found in tried.items() if found[1] >= 91)
    assert (status["fun"], tuple(status["x"].values())) == best
    assert status["infeasible"] == sum(purity < 91 for _, purity in tried.values()) > 0
    assert next(iter(status["importance"]["yield"])) == "ligand"
    text = lab("status").out
    assert "{} {} {:g}".format(*best[1], best[0]) in " ".join(text.split())
    assert "What mattered for yield: ligand " in text
    assert "the budget of 36 is spent" in lab.refusal("suggest")
    assert len(lab.suggest(2)) == 2


def test_a_sheet_is_never_overwritten(lab):
    (lab.folder / "plate.csv").write_text("results")
    assert "plate.csv exists" in lab.refusal("suggest", "--output", "plate.csv")
    assert (lab.folder / "plate.csv").read_text() == "results"
    assert lab.status()["pending"] == []


@pytest.mark.parametrize("name", ["no folder/plate.csv", "plate.pdf"])
def test_no_points_are_handed_out_without_their_sheet(lab, name):
    assert name in lab.refusal("suggest", "--output", name)
    assert lab.status()["pending"] == []


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
def test_no_points_are_handed_out_if_they_cannot_be_printed(lab, child_environment):
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "mveda", "suggest", "lab.toml"]
        ended = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, env=child_environment)
    assert (ended.returncode, ended.stderr) == (2, b"mveda: [Errno 28] No space left on device\n")
    assert lab.status()["pending"] == []


def test_no_sheet_is_left_whose_points_could_not_be_saved(lab, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left")

    lab.suggest(1)
    monkeypatch.setattr(disk, "replace", fail)
    assert "No space left" in lab.refusal("suggest", "--output", "plate.csv")
    assert not (lab.folder / "plate.csv").exists()


def test_fixed_values_and_options_before_the_count(lab):
    assert [row["heat"] for row in lab.suggest("--fixed", "heat=90", 3)] == ["90"] * 3
    assert "no point is left" in lab.refusal("suggest", "--fixed", "heat=90")
    assert "the nearest is heat" in lab.refusal("suggest", "--fixed", "haet=90")
    assert "91 is not a choice of variable 'heat'" in lab.refusal("suggest", "--fixed", "heat=91")


def test_results_from_the_standard_input_count_once_and_can_be_corrected(lab):
    sheet = "ligand;heat;yield;purity\nPPh3;50;41,5;95\nXPhos;50;925;95\nSPhos;50;failed;\n"
    assert lab("observe", stdin=sheet).out.startswith("3 new results.\n")
    assert lab("observe", "-", stdin=sheet).out.startswith("0 new results.\n")
    sheet = sheet.replace("925", "92,5")
    refusal = lab.refusal("observe", stdin=sheet)
    assert "line 3 of the standard input has changed" in refusal
    assert "Pass --replace if that is a correction, or --no-replace if" in refusal
    assert "0 new results, and 1 corrected" in lab("observe", "--replace", stdin=sheet).out
    status = lab.status()
    assert (status["fun"], status["nfev"], status["failed"]) == (92.5, 3, 1)


def test_the_advice_names_options_that_work(lab, capsys):
    (lab.folder / "old.csv").write_bytes(b"ligand,heat,yield,purity\nB\xfc,50,1,95\nPPh3,50,2,95\n")
    assert "--encoding cp1252" in lab.refusal("observe", "old.csv")
    assert "pass --skip-outside" in lab.refusal("observe", "old.csv", "--encoding", "cp1252")
    with pytest.raises(SystemExit, match="2"):
        lab("observe", "old.csv", "--encoding", "klingon")
    assert "no known encoding" in capsys.readouterr().err
    printed = lab("observe", "--skip-outside", "old.csv", "--encoding", "cp1252")
    assert printed.out.startswith("1 new result.")
    assert printed.err.startswith("mveda: warning: 1 of the 2 rows")


def test_withdraw_gives_back_the_rest_of_a_sheet_or_all(lab):
    sheet, other = lab.plate(4), lab.suggest(3)
    lab("observe", stdin="".join(sheet.splitlines(True)[:2]))
    assert lab("withdraw", "-", stdin=sheet).out == "Withdrew 3 points, which leaves 3 pending.\n"
    assert [own["heat"] for own in lab.status()["pending"]] == [int(own["heat"]) for own in other]
    assert "no row of the standard input is pending" in lab.refusal("withdraw", "-", stdin=sheet)
    assert lab("withdraw").out == "Withdrew 3 points, which leaves 0 pending.\n"
    assert lab.status()["nfev"] == 1


LABELS = [
    "=A1",
    "'=A1",
    "+1",
    "-O2",
    "@x",
    "007",
    "7",
    "1.10",
    "1.1",
    "#N/A",
    "'t Hof",
    'a,"b',
    "é",
]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_labels_stay_text_and_come_back_as_themselves(lab, suffix):
    lab.write(f'[variables]\n"=v" = {json.dumps(LABELS)}\n[objectives]\n"-y" = "minimize"')
    if suffix == "xlsx":
        openpyxl = pytest.importorskip("openpyxl")
        lab("suggest", len(LABELS), "--output", "plate.xlsx")
        book = openpyxl.load_workbook("plate.xlsx")
        assert {cell.data_type for cell in book.active["A"] + book.active[1]} == {"s"}
        assert "=A1" in [cell.value for cell in book.active["A"]]
        for k in range(len(LABELS)):
            book.active.cell(k + 2, 2, k)
        book.save("plate.xlsx")
    else:
        lab("suggest", len(LABELS), "--output", path := lab.folder / f"plate.{suffix}")
        dialect = "excel" if suffix == "csv" else "excel-tab"
        header, *rows = csv.reader(path.read_text("utf-8-sig").splitlines(), dialect)
        assert not [
            cell for row in [header, *rows] for cell in row if cell.startswith(tuple("=+-@"))
        ]
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, dialect).writerows([header, *([r[0], k] for k, r in enumerate(rows))])
    pending = [point["=v"] for point in lab.status()["pending"]]
    lab("observe", f"plate.{suffix}")
    assert mveda.load(lab.state, {"=v": LABELS}).result.evaluations["=v"] == pending
    assert sorted(pending) == sorted(LABELS)


def test_results_pending_points_and_read_rows_outlast_an_edit(lab):
    (lab.folder / "sheet.csv").write_text(lab.plate())
    lab("observe", "sheet.csv")
    second, before = lab.plate(), lab.status()
    lab.edit('["PPh3"', '["dppf", "PPh3"')
    lab.edit("low = 30, high = 110, step = 5", "low = 10.0, high = 150")
    lab.edit("budget = 36\nbatch_size = 12", "budget = 60\nbatch_size = 6")
    after = lab.status()
    assert [after[key] for key in ("x", "fun", "pending")] == [
        before[key] for key in ("x", "fun", "pending")
    ]
    assert lab("observe", "sheet.csv").out.startswith("0 new results.")
    assert lab("observe", stdin=second).out.startswith("12 new results.")
    assert lab.status()["pending"] == []
    assert len(lab.suggest("--fixed", "ligand=dppf")) == 6
    lab.edit("low = 91", "low = 80")
    assert lab("observe", "sheet.csv").out.startswith("0 new results.")
    assert lab.status()["infeasible"] == 0 < before["infeasible"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"PPh3", ', "", "'PPh3' is not a choice of variable 'ligand'"),
        ("high = 110", "high = 90", "100.0 is not a choice of variable 'heat'"),
        ("[objectives]", "stir = [true, false]\n[objectives]", "lacks the variables ['stir']"),
        ("heat = ", "warmth = ", "unknown variables ['heat']"),
        ("step = 5", 'step = 5, when = { ligand = "XPhos" }', "'heat' would be inactive"),
        ("purity = ", "cost = ", "no number for 'cost'"),
    ],
)
def test_an_edit_that_would_lose_results_is_refused(lab, old, new, cause):
    lab("observe", stdin="ligand,heat,yield,purity\nPPh3,100,40,92\n")
    saved = lab.state.read_bytes()
    lab.edit(old, new)
    for command in "suggest", "status":
        refusal = lab.refusal(command)
        assert "cannot be changed in this way: result 1 would be lost" in refusal
        assert cause in refusal
    assert lab.state.read_bytes() == saved


def test_a_choice_can_go_once_its_pending_points_are_withdrawn(lab):
    lab.suggest("--fixed", "ligand=PPh3")
    lab.edit('"PPh3", ', "")
    assert "a pending point would be lost" in lab.refusal("suggest")
    lab("withdraw")
    assert {row["ligand"] for row in lab.suggest()} == {"XPhos", "SPhos"}


def test_status_changes_nothing_and_starts_no_command(lab):
    lab.edit("seed = 1", 'command = ["touch", "started"]')
    assert lab.status()["x"] is lab.status()["fun"] is None
    assert [path.name for path in lab.folder.iterdir()] == ["lab.toml"]
    lab("observe", stdin=lab.plate(3))
    saved = {path: path.read_bytes() for path in lab.folder.glob("lab.mveda*")}
    lab.edit("high = 110", "high = 120")
    assert "the results do not tell yet" in lab("status").out
    assert {path: path.read_bytes() for path in lab.folder.glob("lab.mveda*")} == saved
    assert not (lab.folder / "started").exists()


def test_names_may_be_those_of_the_records_columns(lab):
    lab.write("""[variables]\nstatus = ["a", "b"]\ndose = [1, 2]
        [objectives]\nerror = "minimize"\ndose = "maximize" """)
    rows = lab.suggest(4)
    assert list(rows[0]) == ["status", "dose", "error", "dose_"]
    for row in rows:
        row |= {"error": int(row["dose"]) + (row["status"] == "a"), "dose_": row["dose"]}
    assert "The front has 2 points" in lab("observe", stdin=as_csv(rows)).out
    assert [(own["status"], own["error"]) for own in lab.status()["front"]] == [("b", 1), ("b", 2)]


def test_a_campaign_that_python_began_goes_on(lab):
    space = {"ligand": ["PPh3", "XPhos", "SPhos"], "heat": mveda.Real(30, 110, step=5)}
    optimizer = mveda.AutoEDA(space, direction="maximize")
    optimizer.observe([{"ligand": "PPh3", "heat": 50}], [64])
    optimizer.save(lab.state)
    lab.edit("purity = { low = 91 }", "")
    lab.suggest(2)
    with mveda.open_campaign(lab.state, space) as optimizer:
        optimizer.observe(optimizer.pending[:1], [{"yield": 3}])
    lab.edit("high = 110", "high = 120")
    status = lab.status()
    assert (status["fun"], status["nfev"], len(status["pending"])) == (64, 2, 1)


def test_a_damaged_state_is_left_alone(lab):
    lab.state.write_text("precious")
    assert "lab.mveda" in lab.refusal("suggest")
    assert lab.state.read_text() == "precious"


def test_commands_that_start_together_share_the_campaign(lab, child_environment):
    command = [sys.executable, "-m", "mveda", "suggest", "lab.toml", "5"]
    jobs = [subprocess.Popen(command, stdout=subprocess.PIPE, env=child_environment) for _ in "abc"]
    rows = {row for job in jobs for row in job.communicate()[0].splitlines()[1:]}
    assert len(rows) == len(lab.status()["pending"]) == 15

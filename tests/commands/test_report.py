"""`mveda report`."""

import pytest
from laboratory import as_csv, lab_fixture  # noqa: F401

from mveda._commands.campaign import copy_of
from mveda._commands.declaration import Declaration
from mveda._commands.report import pages
from mveda._commands.status import Standing

pytest.importorskip("matplotlib")


def figures(lab):
    return [page.figure for page in pages(Standing(copy_of(Declaration(lab.file))))]


def texts(figure):
    return [text.get_text() for text in figure.texts]


def test_the_pages_of_one_objective(lab):
    lab.edit("purity = { low = 91 }", "")
    for count in 9, 5:
        header, *rows = lab.plate(count).splitlines(True)
        for piece in rows[:2], rows[2:]:
            lab("observe", stdin=header.replace("purity", "") + "".join(piece))
    first, estimates = figures(lab)
    results = first.axes[0].collections[1].get_offsets()
    assert results[:, 0].round().tolist() == [1] * 9 + [2] * 5  # by plate, and not by piece
    assert first.axes[0].lines[0].get_ydata()[-1] == results[:, 1].max() == lab.status()["fun"]
    table = texts(first)[texts(first).index("heat") + 1 :]
    assert table[2:4] == list(map(str, lab.status()["x"].values()))
    assert [ax.get_xlabel() for ax in estimates.axes[:2]] == ["share of the effects", "measured"]
    assert {ax.get_title() for ax in estimates.axes[2:]} == {"ligand", "heat"}


@pytest.mark.parametrize("third", ["", "cost = 3"])
def test_the_names_on_the_front_are_those_of_its_table(lab, third):
    lab.edit("\n[require]\npurity = { low = 91 }", f'purity = "maximize"\n{third}')
    rows = [
        ("XPhos", 30, 50, 99),
        ("PPh3", 50, 40, 90),
        ("SPhos", 90, 80, 91),
        ("PPh3", 60, 70, 95),
    ]
    names = "ligand", "heat", "yield", "purity"
    lab("observe", stdin=as_csv([dict(zip(names, row, strict=True), cost=3) for row in rows]))
    _, front = figures(lab)
    places = {
        text.get_text(): tuple(text.xy) for text in front.axes[0].texts if hasattr(text, "xy")
    }
    if third:  # along the first of the parallel axes
        assert places == {
            "A": (0, 1),
            "B": (0, 0.75),
            "C": (0, 0.25),
        }
    else:
        assert places == {"A": (80, 91), "B": (70, 95), "C": (50, 99)}
    assert f"B 70 95 {'3 ' if third else ''}PPh3 60" in " ".join(texts(front))


def test_long_names_and_dollars_stay_on_the_page(lab):
    names = [f"The price in $ of additive number {k} as a share of $ spent" for k in range(30)]
    variables = "\n".join(f'"{name}" = ["$x_{{{"long " * 20}$", "b"]' for name in names)
    lab.write(f'seed = 1\n[variables]\n{variables}\n[objectives]\n"$a$" = "minimize"')
    lab("observe", stdin=as_csv([row | {"$a$": 1} for row in lab.suggest(3)]))
    (figure,) = figures(lab)
    figure.draw_without_rendering()
    assert all(figure.bbox.contains(*own.get_window_extent().p1) for own in figure.texts)
    assert texts(figure)[-1].startswith("There is no room for")


def test_a_report_replaces_only_a_report_and_changes_nothing_else(lab):
    assert lab("report").out.startswith("Wrote 1 page to")
    assert not lab.state.exists()
    lab("observe", stdin="ligand,heat,yield,purity\nPPh3,50,failed,\nXPhos,50,3,10\n")
    saved, empty = lab.state.read_bytes(), (lab.folder / "lab.pdf").read_bytes()
    lab("report")
    assert (lab.folder / "lab.pdf").read_bytes() != empty
    assert empty.startswith(b"%PDF")
    assert lab.state.read_bytes() == saved
    (lab.folder / "thesis.pdf").write_text("%PDF")
    assert "no report of mveda" in lab.refusal("report", "--output", "thesis.pdf")
    assert "should end in .pdf" in lab.refusal("report", "--output", "lab.toml")


def test_points_that_tie_on_the_front_share_one_label(lab):
    lab.edit("\n[require]\npurity = { low = 91 }", 'purity = "maximize"')
    rows = [("XPhos", 30, 80, 91), *(("PPh3", heat, 50, 99) for heat in (40, 50, 60))]
    names = "ligand", "heat", "yield", "purity"
    lab("observe", stdin=as_csv([dict(zip(names, row, strict=True)) for row in rows]))
    assert [text.get_text() for text in figures(lab)[1].axes[0].texts] == ["A", "B–D"]

"""The Python blocks of each page run, in order, as a reader would type them."""

import re
from pathlib import Path

import pytest

import mveda

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
MISSING = re.compile(r"ModuleNotFoundError: (?:No module named '|.* needs )(\w+)")
EXTRAS = {"distributed", "ioh", "loky", "matplotlib", "openpyxl", "optuna", "tqdm"}
OPTIONAL = EXTRAS | {"numba", "optuna_integration", "pandas", "sklearn"}


def code_of(page):
    return "\n".join(BLOCK.findall(page.read_text(encoding="utf-8")))


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if code_of(page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_runs(page, run_python, tmp_path):
    script = tmp_path / "page.py"
    script.write_text(code_of(page), encoding="utf-8")
    try:
        run_python(script)
    except AssertionError as error:
        for package in OPTIONAL.intersection(MISSING.findall(str(error))):
            pytest.importorskip(package)
        raise


def test_the_api_reference_has_every_public_name():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    listed = re.findall(r"^(?: +- |::: mveda\.)(\w+)$", page, re.MULTILINE)
    assert set(mveda.__all__) - set(listed) == {"__version__"}


def test_the_readme_links_to_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    linked = set(re.findall(r"\(docs/([\w-]+\.md)", readme))
    assert linked == {page.name for page in ROOT.glob("docs/*.md")}

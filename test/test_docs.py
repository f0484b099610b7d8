"""The manual's examples run, its links lead somewhere, and its reference page is current."""

import doctest
import re
import runpy
from pathlib import Path

import pytest

from platoon_cacc.scenario.load import load_scenario

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_python_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testfile(
        str(ROOT / "docs" / "python.md"), module_relative=False, encoding="utf-8"
    )
    assert tried > 10
    assert not failed
    assert "<html" in (tmp_path / "report.html").read_text("utf-8")


def test_the_scenario_example(tmp_path):
    page = (ROOT / "docs" / "scenarios.md").read_text("utf-8")
    (tmp_path / "example.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.S)[1])
    assert load_scenario(tmp_path / "example.yaml").member(3).link.dropouts == 10


def test_the_reference_page_is_what_the_declarations_say():
    page = runpy.run_path(str(ROOT / "scripts" / "write_reference.py"))["page"]()
    stored = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert stored == page, "run scripts/with-ros python scripts/write_reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            slugs = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs, f"{target}#{anchor}"

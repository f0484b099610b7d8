"""The manual's examples run, its links lead somewhere, and its reference page is current."""

import doctest
import re
import runpy
import shlex
from pathlib import Path

import pytest

from platoon_cacc.cli.main import _parse
from platoon_cacc.core.declare import declarations
from platoon_cacc.ros.settings import GraphSettings
from platoon_cacc.ros.vehicle import VehicleLaunchSettings
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.scenario.options import OPTIONS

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


def shown(command):
    """The arguments on each line of the manual that starts with this command."""
    text = "\n".join(page.read_text("utf-8") for page in PAGES)
    lines = re.findall(rf"^(?:\$ |scripts/with-ros )?{command}\b(.*)", text, re.M)
    assert lines
    return [shlex.split(line, comments=True) for line in lines]


def test_every_command_has_the_flags_that_are_shown():
    for arguments in shown("platoon-cacc"):
        assert _parse(arguments).execute


@pytest.mark.parametrize(
    ("file", "known"),
    [
        ("vehicle", {*declarations(VehicleLaunchSettings)}),
        ("platoon", {"scenario", "output", *OPTIONS, *declarations(GraphSettings)}),
    ],
)
def test_every_launch_file_has_the_arguments_that_are_shown(file, known):
    for arguments in shown(f"ros2 launch platoon_cacc {file}.launch.py"):
        assert {each.split(":=")[0] for each in arguments} <= known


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

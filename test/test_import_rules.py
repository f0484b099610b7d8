"""Which folder may import what. Imports inside functions and for type checking count too."""

import ast
import graphlib
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "platoon_cacc"
SETTINGS = {"core", "data", "scenario"}
JOBS = SETTINGS | {"tuning", "sim", "analysis", "ros"}
MAY_IMPORT = {
    "__init__": set(),
    "core": set(),
    "laws": {"core"},
    "data": {"core"},
    "tuning": {"core"},
    "scenario": {"core", "data"},
    "sim": SETTINGS,
    "analysis": SETTINGS,
    "ros": SETTINGS | {"msg"},
    "jobs": JOBS,
    "api": JOBS | {"jobs"},
    "cli": JOBS | {"jobs"},
}
STAGES = ("estimate", "link", "laws", "supervisor")
# Within a folder: who must not know whom.
STRANGERS = {
    "core.control": ("core.world", "core.adapter"),
    # Each stage of the controller knows only those before it, and the guard knows none.
    "core.control.safety": tuple(f"core.control.{each}" for each in (*STAGES, "setup")),
    **{
        f"core.control.{stage}": tuple(f"core.control.{each}" for each in STAGES[place + 1 :])
        for place, stage in enumerate(STAGES[:-1])
    },
    "core.world": ("core.adapter",),
    "ros.onboard": ("ros.bench",),
    "ros.adapter": ("ros.bench",),
    "ros.support": ("ros.onboard", "ros.adapter", "ros.bench", "ros.record"),
}
ONLY_HOME = {"cvxpy": "tuning", "rclpy": "ros", "numba": "sim", "llvmlite": "sim"}
# All that `scenario/` may know of the tuner: the check, which needs no solver.
CHECK = "platoon_cacc.tuning.check.check"


def imports(source, package):
    """The absolute dotted names that the source of a module in `package` imports."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)


def allowed(folder, name):
    top, *rest = name.split(".")
    if folder == "scenario" and rest[:1] == ["tuning"]:
        return name == CHECK
    if top == "platoon_cacc":
        return not rest or rest[0] in MAY_IMPORT[folder] | {folder}
    if folder == "core":
        return top == "numpy" or top in sys.stdlib_module_names
    return ONLY_HOME.get(top, folder) == folder


@pytest.fixture(scope="module")
def imported_by():
    found = {}
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
        found[".".join(parts)] = set(imports(path.read_bytes(), ".".join(parts[:-1])))
    return found


def test_every_folder_has_a_rule(imported_by):
    assert {module.split(".")[1] for module in imported_by} <= MAY_IMPORT.keys()


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_what_it_may(imported_by, folder):
    assert [
        f"{module} imports {name}"
        for module, names in imported_by.items()
        for name in names
        if module.split(".")[1] == folder and not allowed(folder, name)
    ] == []


@pytest.mark.parametrize("folder", STRANGERS)
def test_a_subfolder_does_not_know_those_above_it(imported_by, folder):
    strangers = tuple(f"platoon_cacc.{each}." for each in STRANGERS[folder])
    own = {m: names for m, names in imported_by.items() if m.startswith(f"platoon_cacc.{folder}.")}
    assert own
    assert [(m, name) for m in own for name in own[m] if name.startswith(strangers)] == []


def test_no_modules_import_each_other_in_a_circle(imported_by):
    def module(name):
        return name if name in imported_by else name.rpartition(".")[0]

    needs = {key: {module(name) for name in names} for key, names in imported_by.items()}
    graphlib.TopologicalSorter(needs).prepare()


def test_the_launch_files_do_not_import_the_command_line():
    files = list((PACKAGE.parent / "launch").glob("*.py"))
    names = [name for file in files for name in imports(file.read_bytes(), "")]
    assert files and [name for name in names if name.startswith("platoon_cacc.cli")] == []


@pytest.mark.parametrize(
    ("folder", "source"),
    [
        ("core", "import scipy.linalg"),
        ("core", "from ..scenario import files"),
        ("sim", "from platoon_cacc import analysis"),
        ("sim", "from platoon_cacc.msg import Beacon"),
        ("cli", "def late():\n    import rclpy"),
        ("ros", "import cvxpy as cp"),
        ("scenario", "from platoon_cacc.tuning.certify import certify"),
    ],
)
def test_a_breach_is_noticed(folder, source):
    (name,) = imports(source, f"platoon_cacc.{folder}")
    assert not allowed(folder, name)


def test_a_controller_node_never_imports_a_solver_a_compiler_or_matplotlib(imported_by):
    heavy = {"cvxpy", "clarabel", "scipy", "matplotlib", "numba", "llvmlite"}
    assert "platoon_cacc.ros.onboard.controller" in imported_by
    reached, waiting = set(), {"platoon_cacc.ros.onboard.controller"}
    while waiting:
        name = waiting.pop()
        reached.add(name)
        waiting |= imported_by.get(name, set()) | imported_by.get(f"{name}.__init__", set())
        waiting.add(name.rpartition(".")[0])
        waiting -= reached | {CHECK}  # it shares modules with the search, so it is run below
    assert not heavy & reached

    # The libraries that it imports might, too.
    pytest.importorskip("rclpy", reason="needs ROS 2")
    script = (
        "from platoon_cacc.ros.messages import ensure_messages; ensure_messages();"
        "import platoon_cacc.ros.onboard.controller, sys;"
        "from platoon_cacc.scenario import load, names;"
        "[load.load_scenario(gains=each) for each in names.shipped_names('gains')];"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "platoon_cacc.tuning.check" in loaded and not heavy & set(loaded)

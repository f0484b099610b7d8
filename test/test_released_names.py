"""Users copy the docs, examples and launch files, so whatever a release's import must stay."""

import importlib
import inspect

import pytest

# With the parameters that those files pass by position.
VERSION_0_1 = {
    "analysis.read": {"read_run": ["path"]},
    "api": dict.fromkeys(
        ["InputError", "Result", "Run", "analyze", "certify", "save_gains", "simulate", "tune"]
    ),
    "cli.main": {"main": []},
    "cli.prepare": {"prepare_scenario": ["name", "say"]},
    "cli.results": {"publish": ["record", "folder", "as_json"]},
    "cli.run": {"OUTPUT_HELP": None},
    "core.declare": {"REQUIRED": None, "declarations": ["section"]},
    "core.errors": {"InputError": None, "RunError": None},
    "ros.domain": {"claim_domain": []},
    "ros.graph": {"Graph": ["scenario", "settings"], "Outcome": ["graph"], "Process": None},
    "ros.messages": {"ensure_messages": []},
    "ros.settings": {"GraphSettings": []},
    "ros.vehicle": dict.fromkeys(["VehicleLaunchSettings", "VehicleProcess", "vehicle_processes"]),
    "ros.vehicle_fleet": {"Fleet": None},
    "scenario.document": {"Entry": ["value", "place"], "build": ["section", "entries", "name"]},
    "scenario.options": {"OPTIONS": None},
    "scenario.output": {"new_folder": ["wanted", "kind", "products"]},
}


@pytest.mark.parametrize("module", VERSION_0_1)
def test_it_still_imports(module):
    for name, first in VERSION_0_1[module].items():
        found = getattr(importlib.import_module(f"platoon_cacc.{module}"), name)
        if first:
            assert list(inspect.signature(found).parameters)[: len(first)] == first

"""Writes docs/reference.md from the declared settings. A test fails while it is out of date."""

import typing
from collections.abc import Iterable, Iterator
from pathlib import Path

from platoon_cacc.core.adapter.settings import DriverSettings
from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.modes import Mode, Reason
from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.core.declare import REQUIRED, Declaration, Settings, declarations
from platoon_cacc.core.lapse_text import lapse_text
from platoon_cacc.core.loop import Loop
from platoon_cacc.data.car_log import Wanted
from platoon_cacc.ros import settings as nodes
from platoon_cacc.ros import vehicle
from platoon_cacc.scenario.gains import PARAMETERS
from platoon_cacc.scenario.leader import LeaderSettings, TraceSettings
from platoon_cacc.scenario.model import SECTIONS, RunSettings
from platoon_cacc.scenario.options import OPTIONS, flag
from platoon_cacc.scenario.radio import RadioSettings
from platoon_cacc.tuning.settings import ProofSettings, SearchSettings

INTRODUCTION = """# Reference

Every setting, with its unit, default and range. `scripts/write_reference.py` writes this page
from the declarations in the code. `name[].key` is a key of each item in a list.
"""
LOW_ENDS = [name for name in declarations(Loop) if name.endswith("_min")]


def table(heading: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    heading = list(heading)
    lines = [heading, ["---"] * len(heading), *rows]
    return "".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |\n" for line in lines
    )


def default(setting: Declaration) -> str:
    if setting.default is REQUIRED:
        return "required"
    if setting.default in (None, "", ()):
        return ""
    return f"{setting.default:g}" if setting.kind is float else str(setting.default).lower()


def rows(section: type, prefix: str = "", skip: Iterable[str] = ()) -> Iterator[list[str]]:
    for name, setting in declarations(section).items():
        if name in skip:
            continue
        key = prefix + name
        yield [f"`{key}`", setting.unit, default(setting), setting.range_text(), setting.meaning]
        items = typing.get_args(setting.kind)
        if issubclass(inner := items[0] if items else setting.kind, Settings):
            yield from rows(inner, key + ("[]." if items else "."))


def settings(*sections: type, skip: Iterable[str] = ()) -> str:
    found = [row for section in sections for row in rows(section, skip=list(skip))]
    return table(("Name", "Unit", "Default", "Range", "Meaning"), found)


def command_line() -> Iterator[str]:
    yield "## Tune and certify\n"
    yield "`time_gap` is `--time-gap` on the command line. The last table is for `tune` alone.\n"
    yield settings(Loop, skip=LOW_ENDS)
    yield from (settings(ProofSettings), settings(SearchSettings))
    yield "## Identify\n"
    yield settings(Wanted)
    yield "## Options\n"
    yield (
        "For `run`, `simulate`, `sweep` and `compare`. `--time-gap` is `time_gap:=` for "
        "`platoon.launch.py` and `time_gap=` in Python.\n"
    )
    yield table(
        ("Flag", "Beats", "Meaning"),
        (
            (f"`{flag(name)}`", f"`{f'{each.section}.{each.key}'.lstrip('.')}`", each.help)
            for name, each in OPTIONS.items()
        ),
    )
    yield "For `run` and `platoon.launch.py` alone:\n"
    yield settings(nodes.GraphSettings)


def files() -> Iterator[str]:
    yield "## Scenario files\n"
    yield (
        "Beside these and the sections below, a [scenario](scenarios.md) takes `format_version` "
        "(1 to 3), `gains`, `car` and `overrides`. One that a run wrote has `certificate` and "
        "`proof` in place of `gains`, and `notes`.\n"
    )
    yield settings(RunSettings)
    yield "### leader\n"
    yield settings(LeaderSettings)
    yield "Or a file. All these but `file` are also flags of `analyze`:\n"
    yield settings(TraceSettings)
    for name, section in SECTIONS.items():
        yield f"### {name}\n"
        if name == "controller":
            yield "The gains file supplies `kp`, `kd` and whatever else it names.\n"
        if name == "link":
            yield "`pattern_file` reads `pattern` from a [recording](data-files.md).\n"
        yield settings(section)
    yield "## Gains files\n"
    yield (
        "Under `/**:` and `ros__parameters:` stand `format_version` (1 or 2), any of "
        f"{', '.join(f'`{name}`' for name in PARAMETERS)}, the [`proof`](proof.md), and "
        "`certificate`. That repeats the gains, the [loop](#tune-and-certify) that was assumed, "
        "and:\n"
    )
    yield settings(Certificate, skip={*declarations(Loop), "kp", "kd"} - {*LOW_ENDS})
    yield "## Driver files\n"
    yield (
        "Beside these, a [driver file](drivers.md) takes `format_version`, `base`, and `gains`, "
        "`car`, `controller`, `supervisor`, `vehicle`, `assumed`, `sensor` and `link.delay` as in "
        "a scenario.\n"
    )
    yield settings(DriverSettings)
    yield "Under `radio`, for the [keyed radio](radio.md):\n"
    yield settings(RadioSettings)


def ros() -> Iterator[str]:
    yield "## Node parameters\n"
    yield "### cacc_node\n"
    yield (
        "It takes the keys of [controller](#controller) and [vehicle](#vehicle) as they are, "
        "`supervisor.*`, `sensor.*`, all that a gains file holds, and:\n"
    )
    yield settings(nodes.CaccSettings)
    shared = declarations(nodes.ScenarioNodeSettings)
    yield "### relay_node, simulator_node, recorder_node and cacc_nodes\n"
    yield settings(nodes.ScenarioNodeSettings)
    own = {
        "simulator_node": nodes.SimulatorSettings,
        "recorder_node": nodes.RecorderSettings,
        "cacc_nodes": nodes.HostSettings,
    }
    for name, section in own.items():
        yield f"`{name}` also takes:\n"
        yield settings(section, skip=shared)
    yield "### vehicle.launch.py and its nodes\n"
    yield settings(vehicle.CarSettings)
    own = {
        "vehicle.launch.py": vehicle.VehicleLaunchSettings,
        "adapter_node": vehicle.AdapterSettings,
        "leader_node": vehicle.LeaderNodeSettings,
        "radio_node": vehicle.RadioNodeSettings,
    }
    for name, section in own.items():
        yield f"`{name}` also takes:\n"
        yield settings(section, skip=declarations(vehicle.CarSettings))
    yield (
        "`car_relay_node` and `car_recorder_node` take those of the launch file's arguments that "
        "concern them. [The relay's](vehicle.md#change-it-while-driving) can be changed.\n"
    )
    yield "## Modes and reasons\n"
    yield "The codes in `ControllerStatus`. [The supervisor](supervisor.md#modes) explains them.\n"
    for codes in (Mode, Reason):
        names = ", ".join(f"{code.value} `{code.name}`" for code in codes)
        yield f"`{codes.__name__.lower()}`: {names}.\n"
    yield "## Lapses\n"
    yield (
        "The codes in `Guarantee`, and in the `lapse` array of `trace.npz`. Each names an "
        "assumption of the [collision guarantee](analysis.md#the-collision-guarantee) that fails.\n"
    )
    lapses = ((str(code.value), f"`{code.name}`", lapse_text(code)) for code in Lapse)
    yield table(("Code", "Name", "The vehicle"), lapses)


def page() -> str:
    return "\n".join([INTRODUCTION, *command_line(), *files(), *ros()])


if __name__ == "__main__":
    (Path(__file__).parents[1] / "docs" / "reference.md").write_text(page(), encoding="utf-8")

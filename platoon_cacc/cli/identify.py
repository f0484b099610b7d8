"""`platoon-cacc identify`."""

from __future__ import annotations

import argparse
import textwrap
from typing import TYPE_CHECKING

from platoon_cacc.cli.flags import add_json_flag, given, print_json, say
from platoon_cacc.core.declare import declarations
from platoon_cacc.scenario.options import flag

if TYPE_CHECKING:
    from platoon_cacc.jobs.identify import Identification

HELP = "Find a vehicle's lag, dead time and gain from a log of its command and its motion."
_UNITS = {"speed": "m/s", "acceleration": "m/s²", "gap": "m", "gap_rate": "m/s"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    from platoon_cacc.data.car_log import Wanted

    parser.add_argument(
        "path", metavar="PATH", help="A bag, a table, a folder with a table per topic, or a run."
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="Write a car file, and a picture of the fit beside it.",
    )
    parser.add_argument("--plot", metavar="FILE", help="Draw the fit here, as PNG, PDF or SVG.")
    add_json_flag(parser)
    group = parser.add_argument_group(
        "where the names do not make it plain",
        "A topic's field or a file's column follows a colon.",
    )
    for name, setting in declarations(Wanted).items():
        word = {int: "N", float: "X"}.get(setting.kind, "UNIT" if "unit" in name else "NAME")
        group.add_argument(flag(name), type=setting.kind, metavar=word, help=setting.meaning)


def execute(args: argparse.Namespace) -> int:
    from platoon_cacc.data.car_log import Wanted
    from platoon_cacc.jobs.identify import identify

    found = identify(args.path, say, output=args.output, plot=args.plot, **given(args, Wanted))
    if args.json:
        print_json(found.to_json() | {"readings": found.readings()})
    else:
        print("\n".join(_summary(found)))
    return 0


def _readings_text(found: Identification) -> str:
    from platoon_cacc.jobs.identify import EXAMPLE

    alike, independent = (
        "nothing" if count is None else f"up to about {count} losses in a row"
        for count in found.readings().values()
    )
    return (
        "The ranges are the uncertainty about this one car. For a platoon of such cars, give tune "
        f"--alike: at a time gap of {EXAMPLE.time_gap:g} s and a link delay of "
        f"{EXAMPLE.link_delay:g} s it may certify {alike}. Without it, tune lets each car lie "
        f"anywhere in the ranges, and may certify {independent}."
    )


def _summary(found: Identification) -> list[str]:
    fit, facts = found.response, found.to_json()
    lines = [
        f"{name:<10} {value:.3f}{unit:<2}  ({low:.3f} to {high:.3f})"
        for name, unit, value, (low, high) in (
            ("lag", " s", fit.tau, found.ranges["tau"]),
            ("dead time", " s", fit.actuator_delay, found.ranges["actuator_delay"]),
            ("gain", "", fit.gain, found.ranges["gain"]),
        )
    ]
    gone = [f"{why} {time:.1f} s" for why, time in facts["seconds_left_out"].items() if time > 0.05]
    lines.append(
        f"The fit explains {fit.explained:.0%} of the changes in {fit.quantity} over "
        f"{facts['seconds_used']:.1f} s." + f" Left out: {', '.join(gone)}." * bool(gone)
    )
    for name, seen, limit in (
        ("braking", fit.hardest_braking, fit.max_braking),
        ("acceleration", fit.hardest_acceleration, fit.max_acceleration),
    ):
        reached = "" if limit is None else f" It was asked for more: its limit is {limit:.2f}."
        lines.append(f"Hardest {name}: {seen:.2f} m/s².{reached}")
    for role, sensor in found.sensors.items():
        shown = (("every", sensor.period, "s"), ("age", sensor.age, "s"))
        parts = [f"{word} {value:.3f} {unit}" for word, value, unit in shown if value is not None]
        parts += (
            [] if sensor.noise is None else [f"noise {round(sensor.noise, 4):.2g} {_UNITS[role]}"]
        )
        lines.append(f"Sensor of {role.replace('_', ' ')}: {', '.join(parts)}.")
    lines.append(textwrap.fill(_readings_text(found), 100))
    lines += [
        textwrap.fill(f"Note: {text}.", 100, subsequent_indent="  ") for text in found.warnings
    ]
    if found.picture:
        lines.append(f"Picture: {found.picture}")
    if found.car_file:
        return [*lines, f"Car file: {found.car_file}, for --car, or for car: in a driver file"]
    return [*lines, "With -o car.yaml this becomes a car file and a picture."]

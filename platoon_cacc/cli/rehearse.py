"""`platoon-cacc rehearse`."""

from __future__ import annotations

import argparse
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING

from platoon_cacc.cli.flags import add_json_flag, print_json
from platoon_cacc.scenario.options import OPTIONS, flag

if TYPE_CHECKING:
    from platoon_cacc.jobs.rehearse import Rehearsal

HELP = "Play the standard manoeuvres and attacks on a simulated copy of your car."
_OF_THE_CAR = [
    name
    for name, option in OPTIONS.items()
    if option.section in ("controller", "vehicle", "sensor")
    or name in ("gains", "car", "link_delay", "seed")
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--driver", metavar="FILE", help="A driver file, or the name of a preset.")
    parser.add_argument(
        "--speed",
        type=float,
        metavar="X",
        help="The highest speed to follow at. [m/s; default: from the vehicle's size and limits]",
    )
    parser.add_argument(
        "--case",
        action="extend",
        nargs="+",
        default=[],
        metavar="NAME",
        help="Play only these.",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        help="Folder for the page and the failed scenarios. [default: a new one in runs/]",
    )
    add_json_flag(parser)
    group = parser.add_argument_group("the car; these beat the driver file")
    for name in _OF_THE_CAR:
        group.add_argument(flag(name), metavar=OPTIONS[name].metavar, help=OPTIONS[name].help)


def execute(args: argparse.Namespace) -> int:
    from platoon_cacc.analysis.text import printable
    from platoon_cacc.jobs.rehearse import rehearse

    result = rehearse(
        args.driver,
        speed=args.speed,
        cases=args.case,
        save=bool(args.output or not args.json),
        output=args.output,
        **{name: getattr(args, name) for name in _OF_THE_CAR},
    )
    if args.json:
        print_json(result.to_json())
        return 0
    for line in _summary(result):
        indent = " " * (6 if line.startswith(" ") else 2)
        print(textwrap.fill(line, 100, subsequent_indent=indent, break_on_hyphens=False))
    print(printable(f"Report: {result.report}"))
    return 0


def _summary(result: Rehearsal) -> Iterator[str]:
    yield result.car
    for case in result.cases:
        gap = "" if case.gap_min is None else f"smallest gap {case.gap_min:.2f} m"
        yield f"{'pass' if case.passed else 'FAIL'}  {case.name:<19}{gap}"
        if not case.passed:
            yield f"      {case.description}: {'; '.join(case.problems)}."
            yield f"      To change: {'; '.join(case.advice)}."
    yield from (f"Note: {note}." for note in result.notes)
    yield f"{result.verdict}."

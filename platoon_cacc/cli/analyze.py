"""`platoon-cacc analyze`."""

from __future__ import annotations

import argparse

from platoon_cacc.cli.flags import say
from platoon_cacc.cli.results import add_result_flags, publish, wants_files
from platoon_cacc.scenario.options import flag

HELP = "Measure a bag, a saved run or a table of speeds, and report on it."
_READING = {
    "topic": ("NAME", "Speed topics of a bag, leader first, with commas between them."),
    "namespace": ("NAME", "Which platoon to take from a bag that holds several."),
    "speed_column": ("NAME", "Speed columns of a table, leader first, with commas between them."),
    "speed_unit": ("UNIT", "m/s, km/h or mph, where the file does not say."),
    "time_column": ("NAME", "The time column of a table."),
    "time_unit": ("UNIT", "Its unit, where the file does not say."),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths",
        nargs="+",
        metavar="PATH",
        help="A run's folder, a bag or a table. Several are compared side by side.",
    )
    add_result_flags(
        parser,
        "Folder for the report. Earlier files in it are kept under numbered names. "
        "[default: a new one in runs/]",
    )
    parser.add_argument(
        "--name", action="append", default=[], help="What to call a run; give one for each PATH."
    )
    group = parser.add_argument_group("how to read other people's data")
    for name, (metavar, text) in _READING.items():
        group.add_argument(flag(name), metavar=metavar, help=text)


def execute(args: argparse.Namespace) -> int:
    from platoon_cacc.analysis.read import read_runs
    from platoon_cacc.analysis.text import printable
    from platoon_cacc.scenario.output import new_folder

    records = read_runs(args.paths, args.name, **{name: getattr(args, name) for name in _READING})
    for record in records:
        for note in record.notes:
            say(printable(f"{record.name}: {note}" if len(records) > 1 else note))
    folder = new_folder(args.output, "analyze", ()) if wants_files(args) else None
    publish(records, folder, args.json, csv=args.csv, figures=args.figures)
    return 0

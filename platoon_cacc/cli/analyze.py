"""`platoon-cacc analyze`."""

from __future__ import annotations

import argparse

from platoon_cacc.cli.flags import say
from platoon_cacc.cli.results import add_result_flags, show, wants_files
from platoon_cacc.core.declare import declarations
from platoon_cacc.data.description import Description, flag, metavar

HELP = "Measure a bag, a saved run or a table of speeds, and report on it."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths",
        nargs="+",
        metavar="PATH",
        help="A run's folder, a ROS 1 or 2 bag, or a table: text, xlsx, Parquet, MATLAB, SUMO FCD, "
        "OMNeT++ vectors or GPX, gzipped or not. Several are compared side by side.",
    )
    add_result_flags(
        parser,
        "Folder for the report. Earlier files in it are kept under numbered names. "
        "[default: a new one in runs/]",
    )
    parser.add_argument(
        "--name", action="append", default=[], help="What to call a run; give one for each PATH."
    )
    parser.add_argument(
        "--file-per-car",
        action="store_true",
        help="The PATHs are the cars of one run, leader first, on one clock.",
    )
    group = parser.add_argument_group(
        "how to read a file, where it does not say",
        "A column is given by its name, or by its number from 1. Lists have commas.",
    )
    group.add_argument(
        "--namespace", metavar="NAME", help="Which platoon to take from a bag that holds several."
    )
    for name, declared in declarations(Description).items():
        text = declared.meaning.replace("`", "") + (f" [{declared.unit}]" if declared.unit else "")
        if declared.kind is bool:
            group.add_argument(flag(name), action="store_const", const=True, help=text)
        else:
            action = "append" if name == "rows" else "store"
            group.add_argument(
                flag(name), action=action, type=declared.kind, metavar=metavar(name), help=text
            )


def execute(args: argparse.Namespace) -> int:
    from platoon_cacc.jobs.analyze import analyze

    results = analyze(
        args.paths,
        names=args.name,
        file_per_car=args.file_per_car,
        write=wants_files(args),
        output=args.output,
        csv=args.csv,
        figures=args.figures,
        tell=say,
        namespace=args.namespace,
        **{name: getattr(args, name) for name in declarations(Description)},
    )
    show(results, args.json)
    return 0

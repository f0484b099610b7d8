"""`platoon-cacc compare`."""

from __future__ import annotations

import argparse

from platoon_cacc.cli.flags import (
    add_json_flag,
    add_scenario_flags,
    print_json,
    say,
    scenario_options,
)
from platoon_cacc.cli.sweep import progress_bar
from platoon_cacc.core.control.settings import LAWS
from platoon_cacc.sim.attacks import OWN, STANDARD
from platoon_cacc.sim.grid import parse_grid

HELP = "Rank control laws under the same attacks; write tables and a figure."
_LISTS = {
    "law": (
        "NAME",
        f"Any of {', '.join(LAWS)}, and your own Python files. "
        "[default: all six, beside the files]",
    ),
    "attack": (
        "NAME",
        f"Any of {', '.join(STANDARD)}, and {OWN} for the scenario's own. [default: all but that]",
    ),
    "seed": ("N", "Values, or a range such as 0:9. [default 0:2]"),
}
_FILES = """
Every run: {table}
LaTeX:     {latex}
Figure:    {figure} (also .svg and .png)"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what to compare")
    for name, (metavar, text) in _LISTS.items():
        flags = f"--{name}", f"--{name}s"
        group.add_argument(*flags, nargs="+", action="extend", metavar=metavar, help=text)
    add_scenario_flags(parser, skip=_LISTS)
    parser.add_argument(
        "-o", "--output", metavar="DIR", help="Folder for the results. [default: new, in runs/]"
    )
    parser.add_argument("--jobs", type=int, metavar="N", help="Processes. [default: all cores]")
    add_json_flag(parser)


def execute(args: argparse.Namespace) -> int:
    from platoon_cacc.analysis.report.ranking import ranking_text
    from platoon_cacc.jobs.compare import compare

    grid = parse_grid({"law": args.law, "seed": args.seed})
    with progress_bar() as progress:
        result = compare(
            args.scenario,
            {key: value for key, value in scenario_options(args).items() if key not in _LISTS},
            say,
            progress,
            laws=grid.get("law", ()),
            attacks=[name for word in args.attack or () for name in word.lower().split(",")],
            seeds=grid.get("seed", ()),
            output=args.output,
            jobs=args.jobs,
        )
    if args.json:
        print_json(result.to_json())
    else:
        print(ranking_text(result.ranking), _FILES.format(**result.to_json()), sep="\n")
    return 0

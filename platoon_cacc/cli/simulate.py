"""`platoon-cacc simulate`."""

from __future__ import annotations

import argparse

from platoon_cacc.cli.flags import add_scenario_flags, say, scenario_options
from platoon_cacc.cli.results import add_result_flags, show, wants_files

HELP = "Play a scenario offline, with no ROS, and report on it."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_flags(parser)
    add_result_flags(
        parser, "Folder for the report, the trace and the settings. [default: a new one in runs/]"
    )


def execute(args: argparse.Namespace) -> int:
    from platoon_cacc.jobs.simulate import simulate

    results = simulate(
        args.scenario,
        scenario_options(args),
        say,
        save=wants_files(args),
        output=args.output,
        csv=args.csv,
        figures=args.figures,
    )
    show(results, args.json)
    return 0

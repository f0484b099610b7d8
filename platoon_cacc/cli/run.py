"""`platoon-cacc run`: the scenario on the ROS graph, recorded and reported."""

from __future__ import annotations

import argparse

from platoon_cacc.cli import flags
from platoon_cacc.cli.results import add_result_flags, show
from platoon_cacc.ros.settings import GraphSettings
from platoon_cacc.scenario.output import OUTPUT_HELP

HELP = "Play a scenario on ROS 2, record it and report on it."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_scenario_flags(parser)
    add_result_flags(parser, OUTPUT_HELP)
    flags.add_setting_flags(parser.add_argument_group("how it is played"), GraphSettings)


def execute(args: argparse.Namespace) -> int:
    from platoon_cacc.jobs.run import run

    results = run(
        args.scenario,
        flags.scenario_options(args),
        GraphSettings(**flags.given(args, GraphSettings)),
        flags.say,
        output=args.output,
        csv=args.csv,
        figures=args.figures,
    )
    show(results, args.json)
    return 0

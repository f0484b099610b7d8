"""`platoon-cacc run`: the scenario on the ROS graph, recorded and reported."""

from __future__ import annotations

import argparse

from platoon_cacc.cli import flags
from platoon_cacc.cli.results import add_result_flags, publish
from platoon_cacc.ros.settings import GraphSettings

HELP = "Play a scenario on ROS 2, record it and report on it."
OUTPUT_HELP = "Folder for the bag, the report and the settings. [default: a new one in runs/]"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_scenario_flags(parser)
    add_result_flags(parser, OUTPUT_HELP)
    flags.add_setting_flags(parser.add_argument_group("how it is played"), GraphSettings)


def execute(args: argparse.Namespace) -> int:
    from platoon_cacc.jobs.prepare import prepare_scenario
    from platoon_cacc.ros.graph import Graph, check_size
    from platoon_cacc.ros.messages import ensure_messages
    from platoon_cacc.ros.runner import run_graph

    settings = GraphSettings(**flags.given(args, GraphSettings))
    scenario = prepare_scenario(args.scenario, flags.say, **flags.scenario_options(args))
    check_size(scenario)
    ensure_messages()
    graph = Graph(scenario, settings, args.output)
    graph.introduce(flags.say)
    run_graph(graph)

    from platoon_cacc.analysis.read import read_run

    publish(read_run(graph.folder), graph.folder, args.json, csv=args.csv, figures=args.figures)
    return 0

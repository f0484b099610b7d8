"""`platoon-cacc simulate`."""

from __future__ import annotations

import argparse
from pathlib import Path

from platoon_cacc.cli.flags import add_scenario_flags, say, scenario_options
from platoon_cacc.cli.results import add_result_flags, publish, wants_files
from platoon_cacc.scenario.output import (
    BAG_FOLDER,
    REPORT_FILE,
    SETTINGS_FILE,
    new_folder,
    write_text,
)

HELP = "Play a scenario offline, with no ROS, and report on it."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_flags(parser)
    add_result_flags(
        parser, "Folder for the report, the trace and the settings. [default: a new one in runs/]"
    )


def execute(args: argparse.Namespace) -> int:
    from dataclasses import replace

    from platoon_cacc.analysis.read.stored import TRACE_FILE, write_trace
    from platoon_cacc.analysis.record import from_trace
    from platoon_cacc.jobs.prepare import prepare_scenario
    from platoon_cacc.sim.offline import simulate

    scenario = prepare_scenario(args.scenario, say, **scenario_options(args))
    products = (REPORT_FILE, SETTINGS_FILE, TRACE_FILE, BAG_FOLDER)
    # A folder that is taken is refused before the run; a dated one is made only after it.
    folder = new_folder(args.output, "simulate", products) if args.output else None
    trace = simulate(scenario)
    name = folder.resolve().name if folder else Path(args.scenario or "reference").stem
    record = from_trace(trace, scenario, name)
    if wants_files(args):
        folder = folder or new_folder(None, "simulate", products)
        record = replace(record, recorded_settings=record.settings_text())
        write_text(folder / SETTINGS_FILE, record.recorded_settings)
        write_trace(folder / TRACE_FILE, trace, record.recorded_settings)
    publish(record, folder, args.json, csv=args.csv, figures=args.figures)
    return 0

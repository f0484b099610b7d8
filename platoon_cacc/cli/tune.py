"""`platoon-cacc tune`."""

from __future__ import annotations

import argparse
from dataclasses import replace

from platoon_cacc.cli.flags import add_setting_flags, given, say
from platoon_cacc.cli.tuning_flags import add_tuning_flags, progress_bar, tuning_options
from platoon_cacc.tuning.settings import SearchSettings

HELP = "Find the gains that tolerate the most lost beacons, and prove it."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_tuning_flags(parser, plot="the gains that were tried and what each tolerates")
    add_setting_flags(parser.add_argument_group("the gains to try"), SearchSettings)


def execute(args: argparse.Namespace) -> int:
    own = given(args, SearchSettings)
    options = tuning_options(args) | own

    from platoon_cacc.cli.tuning_job import Job
    from platoon_cacc.jobs.tune import tune, tune_question
    from platoon_cacc.tuning.search import survey

    question, search = tune_question(**options)
    job = Job(args, "tune", question, own)
    if args.time_gaps:
        return job.tabulate()
    with progress_bar("tuning") as progress:
        result = tune(progress, **options)
    job.finish(result)
    if args.plot:
        from platoon_cacc.analysis.plots.tuning import locus_figure, save

        with progress_bar("plotting") as progress:
            search = replace(search, slowest_pole=result.slowest_pole)
            points = survey(result.loop, question.settings, search, progress)
        chosen = question.settings.search_limit if result.any_outage else result.max_dropouts
        save(locus_figure(points, (result.kp, result.kd, chosen)), args.plot)
        say(f"wrote {args.plot}")
    return 0

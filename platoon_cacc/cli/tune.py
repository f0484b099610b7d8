"""`platoon-cacc tune`."""

from __future__ import annotations

import argparse
import functools

from platoon_cacc.cli.flags import add_setting_flags, given
from platoon_cacc.cli.tuning_flags import add_tuning_flags, progress_bar
from platoon_cacc.core.loop import Loop
from platoon_cacc.tuning.settings import SearchSettings

HELP = "Find the gains that tolerate the most lost beacons, and prove it."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_tuning_flags(parser, plot="the gains that were tried and what each tolerates")
    add_setting_flags(parser.add_argument_group("the gains to try"), SearchSettings)


def execute(args: argparse.Namespace) -> int:
    loop, search = Loop(**given(args, Loop)), SearchSettings(**given(args, SearchSettings))

    from platoon_cacc.cli.tuning_job import Job
    from platoon_cacc.tuning.search import survey, tune

    job = Job(args, "tune", loop, given(args, SearchSettings))
    if job.is_single():
        with progress_bar("tuning") as progress:
            result = tune(loop, job.settings, search, progress)
    else:
        solve = functools.partial(tune, search=search)
        if args.time_gaps:
            return job.tabulate(solve)
        result = job.smallest_time_gap(solve)
    job.finish(result)
    if args.plot:
        from platoon_cacc.analysis.plots.tuning import locus_figure, save

        with progress_bar("plotting") as progress:
            points = survey(result.loop, job.settings, search, progress)
        save(locus_figure(points, (result.kp, result.kd, result.max_dropouts)), args.plot)
    return 0

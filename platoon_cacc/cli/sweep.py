"""`platoon-cacc sweep`."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Callable, Iterator

from platoon_cacc.cli.flags import (
    add_json_flag,
    add_scenario_flags,
    print_json,
    say,
    scenario_options,
)
from platoon_cacc.scenario.options import OPTIONS, flag
from platoon_cacc.sim.grid import AXES, parse_grid

HELP = "Simulate a grid of settings; write a table and heat maps."
_SUMMARY = """\
{runs} runs: {certified} certified{noisy}, {collided} with a collision, \
{unstable} skipped as unstable
Table:     {table}
Heat maps: {heat_map} (also .svg and .pdf)"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    axes = parser.add_argument_group(
        "axes of the grid",
        "Each takes values, such as 0.5 0.7 or ploeg acc, or ranges, such as 0.4:1.1:0.1.",
    )
    for axis in AXES:
        names = [flag(axis), "--seeds"] if axis == "seed" else [flag(axis)]
        option = OPTIONS[axis]
        axes.add_argument(
            *names, nargs="+", action="extend", metavar=option.metavar, help=option.help
        )
    add_scenario_flags(parser, skip=AXES)
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        help="Folder for the results; the same command resumes there. [default: new, in runs/]",
    )
    names = [flag(axis).removeprefix("--") for axis in AXES]
    for side in "xy":
        text = f"What the heat maps have along {side}."
        parser.add_argument(f"--{side}", choices=names, metavar="AXIS", help=text)
    parser.add_argument("--jobs", type=int, metavar="N", help="Processes. [default: all cores]")
    parser.add_argument(
        "--no-certify",
        action="store_true",
        help="Do not certify each loop of the grid; only the gains file's own certificate counts.",
    )
    add_json_flag(parser)


def execute(args: argparse.Namespace) -> int:
    from platoon_cacc.jobs.sweep import sweep

    options = {key: value for key, value in scenario_options(args).items() if key not in AXES}
    with progress_bar() as progress:
        summary = sweep(
            args.scenario,
            options,
            parse_grid(vars(args)),
            say,
            progress,
            output=args.output,
            shown=(args.x, args.y),
            jobs=args.jobs,
            certify=not args.no_certify,
        ).to_json()
    if args.json:
        print_json(summary)
    else:
        count = summary["certified_apart_from_noise"]
        noisy = f", {count} certified apart from the noise" if count else ""
        print(_SUMMARY.format(**summary, noisy=noisy))
    return 0


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """It appears with the first report, which counts the runs of a sweep that is resumed."""
    from tqdm import tqdm

    with contextlib.ExitStack() as stack:
        bars: list[tqdm] = []

        def progress(done: int, total: int) -> None:
            if not bars:
                bar = tqdm(total=total, initial=done, unit="run", mininterval=1)
                bars.append(stack.enter_context(bar))
            bars[0].update(done - bars[0].n)
            if done == total:
                bars[0].close()

        yield progress

"""The flags that `tune` and `certify` share, and their progress bar."""

from __future__ import annotations

import argparse
import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from platoon_cacc.cli.flags import add_json_flag, add_setting_flags, given
from platoon_cacc.core.declare import declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import RANGED, Loop
from platoon_cacc.scenario.names import user_path
from platoon_cacc.scenario.options import flag
from platoon_cacc.scenario.ranges import parse_span, parse_values
from platoon_cacc.tuning.settings import ProofSettings

JOB_FLAGS = ("output", "attack", "plot", "outage", "dropouts", "any_outage", "time_gaps")
FILE_FLAGS = ("car", "driver")
LOOP_FLAGS = tuple(name for name in declarations(Loop) if not name.endswith("_min"))
PLOT_SUFFIXES = (".png", ".pdf", ".svg")
MAX_TIME_GAPS = 200


def add_tuning_flags(parser: argparse.ArgumentParser, plot: str) -> None:
    """`plot` says what --plot draws without --time-gaps, if anything."""
    loop = parser.add_argument_group("the loop")
    loop.add_argument(
        "--driver",
        metavar="FILE",
        help="Take the whole loop from a driver file or a preset, and its car file. Flags beat it.",
    )
    loop.add_argument(
        "--car",
        metavar="FILE",
        help="Take the vehicle, its ranges and its sensors from a car file. Flags beat it.",
    )
    for name in LOOP_FLAGS:
        if name in RANGED:
            about = declarations(Loop)[name]
            facts = ", ".join(filter(None, (about.unit, f"default {about.default}")))
            text = f"{about.meaning} With LOW:HIGH, it may be anywhere between. [{facts}]"
            loop.add_argument(flag(name), metavar="X", help=text)
        elif name == "alike":  # a gains file may have set it, so it has a --no-alike
            meaning = declarations(Loop)[name].meaning
            loop.add_argument(flag(name), action=argparse.BooleanOptionalAction, help=meaning)
        else:
            add_setting_flags(loop, Loop, [name])
    add_setting_flags(parser.add_argument_group("the proof"), ProofSettings)
    question = parser.add_argument_group("other questions").add_mutually_exclusive_group()
    question.add_argument(
        "--outage",
        type=float,
        metavar="SECONDS",
        help="Find the smallest time gap that survives outages this long.",
    )
    question.add_argument(
        "--dropouts", type=int, metavar="N", help="The same, for N lost beacons in a row."
    )
    question.add_argument(
        "--any-outage",
        action="store_const",
        const=True,
        help="The same, for outages of every length. It needs --law blend.",
    )
    question.add_argument(
        "--time-gaps",
        type=_time_gaps,
        metavar="LIST",
        help="Print a table for both methods over time gaps: 0.5,0.7,1 or FIRST:LAST:STEP.",
    )
    output = parser.add_argument_group("output")
    output.add_argument(
        "-o", "--output", type=_file, metavar="FILE", help="Write a gains file with its proof."
    )
    output.add_argument(
        "--attack",
        type=_file,
        metavar="FILE",
        help="Write the attack at broken_at as a scenario for simulate and run.",
    )
    drawn = f"{plot}, or " if plot else ""
    output.add_argument(
        "--plot",
        type=_plot_file,
        metavar="FILE",
        help=f"Draw {drawn}the table of --time-gaps, as PNG, PDF or SVG.",
    )
    add_json_flag(output)  # type: ignore[arg-type]


def tuning_options(args: argparse.Namespace) -> dict[str, Any]:
    """What `add_tuning_flags` collected of the loop, the proof and the question, for a job."""
    names = (*LOOP_FLAGS, *FILE_FLAGS, "outage", "dropouts", "any_outage")
    values = {name: value for name in names if (value := getattr(args, name)) is not None}
    for name in values.keys() & RANGED:
        low, high = parse_span(values[name], flag(name))
        values[name] = (low, high) if low < high else high
    return values | given(args, ProofSettings)


@contextlib.contextmanager
def progress_bar(task: str) -> Iterator[Callable[[int, int], None]]:
    """On standard error. In a log it is redrawn rarely."""
    from tqdm import tqdm

    shown = "{desc} {percentage:3.0f}%|{bar:30}| {n}/{total} [{elapsed}]"
    with contextlib.ExitStack() as stack:
        bars: list[tqdm] = []

        def progress(done: int, total: int) -> None:
            if not bars:
                pause = 0.1 if sys.stderr.isatty() else 5.0
                bar = tqdm(desc=task, total=total, bar_format=shown, mininterval=pause, miniters=1)
                bars.append(stack.enter_context(bar))
            bars[0].total = total
            bars[0].update(done - bars[0].n)

        yield progress


def _file(text: str) -> Path:
    path = user_path(text)
    if os.path.isdir(path):
        raise argparse.ArgumentTypeError(f"{text!r} is a folder; give a file name")
    try:
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        is_new = not path.exists()
    except OSError as error:
        raise argparse.ArgumentTypeError(f"{text!r} cannot be written: {error.strerror}") from None
    if is_new and not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise argparse.ArgumentTypeError(f"{text!r} cannot be written in {folder}")
    return path


def _plot_file(text: str) -> Path:
    if Path(text).suffix.lower() not in PLOT_SUFFIXES:
        raise argparse.ArgumentTypeError(f"{text!r} must end in {', '.join(PLOT_SUFFIXES)}")
    return _file(text)


def _time_gaps(text: str) -> list[float]:
    try:
        return sorted(set(parse_values(text, repr(text), MAX_TIME_GAPS)))
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None

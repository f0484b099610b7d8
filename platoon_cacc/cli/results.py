"""Hands over the results of `run`, `simulate` and `analyze`."""

from __future__ import annotations

import argparse
import shutil
import sys
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from platoon_cacc.cli.flags import add_json_flag, print_json

if TYPE_CHECKING:
    from platoon_cacc.analysis.record import RunRecord
    from platoon_cacc.jobs.results import Results


def add_result_flags(parser: argparse.ArgumentParser, output_help: str) -> None:
    parser.add_argument("-o", "--output", metavar="DIR", help=output_help)
    add_json_flag(parser)
    parser.add_argument(
        "--csv", action="store_true", help="Also write metrics.csv and signals.csv."
    )
    parser.add_argument(
        "--figures",
        action="append",
        default=[],
        choices=("svg", "pdf", "png"),
        help="Also save each figure in this format, in DIR/figures. Can be repeated.",
    )


def wants_files(args: argparse.Namespace) -> bool:
    """With --json alone, nothing is written."""
    return bool(args.output or args.csv or args.figures or not args.json)


def publish(
    record: RunRecord | Sequence[RunRecord],
    folder: Path | None,
    as_json: bool,
    *,
    csv: bool = False,
    figures: Collection[str] = (),
) -> None:
    """Write the report of one run or several into `folder`, if given, and print the result."""
    from platoon_cacc.jobs.results import report

    show(report(record, folder, csv=csv, figures=figures), as_json)


def show(results: Results, as_json: bool) -> None:
    if as_json:
        print_json(results.to_json())
        return
    width = min(100, max(40, shutil.get_terminal_size((100, 24)).columns))
    encoding = sys.stdout.encoding or "utf-8"
    for line in results.lines(width):
        print(line.encode(encoding, "replace").decode(encoding))  # "?" for a missing character

"""Hands over the results of `run`, `simulate` and `analyze`."""

from __future__ import annotations

import argparse
import shutil
import sys
import textwrap
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from platoon_cacc.cli.flags import add_json_flag, print_json
from platoon_cacc.core.words import count
from platoon_cacc.scenario.output import REPORT_FILE

if TYPE_CHECKING:
    from platoon_cacc.analysis.metrics import Metrics
    from platoon_cacc.analysis.record import RunRecord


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
    from platoon_cacc.analysis.metrics import measure
    from platoon_cacc.analysis.verdict import judge

    records = list(record) if isinstance(record, Sequence) else [record]
    results = [measure(each) for each in records]
    written = {} if folder is None else _write(records, results, Path(folder), csv, figures)
    if as_json:
        runs: list[dict[str, Any]] = [
            {"verdict": judge(each, metrics).headline, **metrics.to_json()}
            for each, metrics in zip(records, results, strict=True)
        ]
        content = runs[0] if len(runs) == 1 else {"runs": runs}
        print_json(content | {"report": written.get("Report")})
        return
    for each, metrics in zip(records, results, strict=True):
        _print_summary(each, metrics)
    for what, where in written.items():
        _show(f"{what}: {where}")


def _write(
    records: Sequence[RunRecord],
    results: Sequence[Metrics],
    folder: Path,
    csv: bool,
    figures: Collection[str],
) -> dict[str, str]:
    from platoon_cacc.analysis.report.export import write_tables
    from platoon_cacc.analysis.report.page import write_report

    write_report(records, folder / REPORT_FILE, results=results, figures=figures)
    written = {}
    if csv:
        written["Tables"] = ", ".join(map(str, write_tables(records, results, folder)))
    if figures:
        written["Figures"] = str(folder / "figures")
    return written | {"Report": str(folder / REPORT_FILE)}


def _print_summary(record: RunRecord, metrics: Metrics) -> None:
    from platoon_cacc.analysis.text import printable
    from platoon_cacc.analysis.verdict import judge

    width = min(100, max(40, shutil.get_terminal_size((100, 24)).columns))
    size = f"{count(len(record.vehicles), 'vehicle')} for {round(metrics.duration, 2):,g} s"
    _show(f"{printable(record.name)}: {size}")
    for finding in judge(record, metrics).findings:
        text = printable(f"{finding.summary}. {finding.detail}")
        _show(textwrap.fill(text, width, initial_indent="- ", subsequent_indent="  "))


def _show(line: str) -> None:
    """A terminal that lacks a character gets a question mark."""
    encoding = sys.stdout.encoding or "utf-8"
    print(line.encode(encoding, "replace").decode(encoding))

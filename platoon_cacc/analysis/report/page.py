"""The report: one HTML file, which loads nothing from elsewhere, and reads without its script."""

from __future__ import annotations

import gzip
import html
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from platoon_cacc.analysis.metrics import Metrics, measure
from platoon_cacc.analysis.plots import Chart, charts
from platoon_cacc.analysis.plots.curves import MAX_CURVES
from platoon_cacc.analysis.plots.panel import Run
from platoon_cacc.analysis.plots.thinning import shown_vehicles
from platoon_cacc.analysis.record import MAX_RUNS, RunRecord
from platoon_cacc.analysis.report import explorer
from platoon_cacc.analysis.report.export import metrics_csv
from platoon_cacc.analysis.report.svg import data_uri, svg_of
from platoon_cacc.analysis.report.tables import (
    assumptions_table,
    comparison_table,
    escaped,
    lies_table,
    settings_table,
    vehicle_table,
)
from platoon_cacc.analysis.verdict import judge
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.words import count
from platoon_cacc.data.files import replacing

_SHOWN_SETTINGS = 20_000  # characters; a leader's speed trace can make them far longer
_PACKED_SETTINGS = 2_000_000  # bytes, for all runs together


def write_report(
    records: RunRecord | Sequence[RunRecord],
    path: str | Path,
    *,
    results: Sequence[Metrics] | None = None,
    figures: Collection[str] = (),
) -> None:
    """Write the report of one run, or of several side by side. An earlier file is kept, renamed.

    `results` saves measuring the runs again. For each format in `figures` ("svg", "pdf", "png"),
    the figures are also saved in a folder `figures` beside the report.
    """
    records = [records] if isinstance(records, RunRecord) else records
    if not 1 <= len(records) <= MAX_RUNS:
        raise InputError(f"a report takes 1 to {MAX_RUNS} runs, not {len(records)}")
    path, results = Path(path), results or [measure(record) for record in records]
    runs = [Run(*pair) for pair in zip(records, results, strict=True)]
    drawn = list(charts(runs))
    shown = [_figure(each, _saved(each, figures, path.parent / "figures")) for each in drawn]
    with replacing(path) as file:
        file.write("\n".join(_page(runs, shown, explorer.scripts(runs, drawn))).encode())


def _saved(chart: Chart, kinds: Collection[str], folder: Path) -> dict[str, bytes]:
    if not kinds:
        return {}

    from platoon_cacc.analysis.plots.canvas import figure_bytes
    from platoon_cacc.analysis.plots.printed import figure_of

    figure = figure_of(chart)
    files = {kind: figure_bytes(figure, kind) for kind in kinds}
    for kind, content in files.items():
        with replacing(folder / f"{chart.key}.{kind}") as file:
            file.write(content)
    return files


def _page(runs: Sequence[Run], figures: Sequence[str], scripts: str) -> Iterator[str]:
    records, results = [run.record for run in runs], [run.metrics for run in runs]
    several = len(runs) > 1
    title = escaped(" and ".join(record.name for record in records))
    yield '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield f'<meta http-equiv="Content-Security-Policy" content="{explorer.policy()}">'
    yield f"<title>Platoon report: {title}</title>"
    yield f"<style>\n{Path(__file__).with_suffix('.css').read_text('utf-8')}</style></head><body>"
    yield f'<h1>Platoon report: {title}</h1><div class="columns">'
    for run in runs:
        yield from _verdict(run.record, run.metrics, several)
    yield "</div>"
    if several:
        yield "<h2>Comparison</h2>" + comparison_table(results)

    yield f"<section><h2>Figures</h2>{explorer.CONTROLS}"
    yield from explorer.replays(runs)
    for record, metrics in zip(records, results, strict=True):
        if len(shown := shown_vehicles(metrics, MAX_CURVES)) < len(record.vehicles):
            whose = f" of {escaped(record.name)}" * several
            numbers = escaped(", ".join(record.who(n).removeprefix("vehicle ") for n in shown))
            yield f'<p class="quiet">Curves are drawn for vehicles {numbers}{whose}.</p>'
    yield f'<div class="figures{f" wide runs-{len(runs)}" * several}">'
    yield from figures
    yield '</div><p class="quiet">For PDF or PNG files, add <code>--figures pdf</code> or '
    yield "<code>png</code> to the command.</p></section><h2>Vehicles</h2>"
    for metrics in results:
        yield f"<h3>{escaped(metrics.name)}</h3>" * several + vehicle_table(metrics)
    table = _download("Save as CSV", "metrics.csv", "text/csv", metrics_csv(results).encode())
    yield f'<p class="quiet">A dash is a value that the data do not give. {table}</p>'

    for record, metrics in zip(records, results, strict=True):
        whose = f" in {escaped(record.name)}" * several
        if metrics.lies:
            yield f"<h2>False beacons{whose}</h2>{lies_table(record, metrics)}"
        if record.assumptions:
            yield f"<h2>The certificate's assumptions{whose}</h2>{assumptions_table(record)}"
    if any(record.scenario for record in records):
        yield "<h2>Settings</h2>" + settings_table(records, results)
        for record in records:
            if text := record.settings_text():
                yield f"<h3>{escaped(record.name)}</h3>" * several
                yield from _settings(text, _PACKED_SETTINGS // len(records))
    if any(record.notes for record in records):
        yield "<h2>How the data were read</h2>"
        for record in records:
            items = "".join(f"<li>{escaped(note)}</li>" for note in record.notes)
            yield (
                f"<h3>{escaped(record.name)}</h3>" * (several and bool(items)) + f"<ul>{items}</ul>"
            )
    yield f"{scripts}</body></html>\n"


def _verdict(record: RunRecord, metrics: Metrics, named: bool) -> Iterator[str]:
    verdict = judge(record, metrics)
    yield f'<section class="verdict {verdict.tone}">' + f"<h3>{escaped(record.name)}</h3>" * named
    yield f'<p class="headline">{escaped(verdict.headline)}</p>'
    facts = f"{count(len(record.vehicles), 'vehicle')} for {round(metrics.duration, 2):,g} s"
    about = record.scenario.run.description if record.scenario else ""
    line = " · ".join(part for part in (about, facts, record.source) if part)
    yield f'<p class="quiet">{escaped(line)}</p><ul>'
    for each in verdict.findings:
        yield f'<li class="{each.tone}"><b>{escaped(each.summary)}.</b> {escaped(each.detail)}</li>'
    yield "</ul></section>"


def _figure(chart: Chart, files: dict[str, bytes]) -> str:
    svg, name = svg_of(chart), chart.key
    links = _download("SVG", f"{name}.svg", "image/svg+xml", svg.encode())
    if "pdf" in files:
        links += _download("PDF", f"{name}.pdf", "application/pdf", files["pdf"])
    return (
        f'<figure id="{name}"><figcaption><b>{chart.title}</b>{links}</figcaption>'
        f'<div class="scroll">{svg}</div>'
        f'<p class="quiet">{escaped(chart.caption)}</p></figure>'
    )


def _settings(text: str, room: int) -> Iterator[str]:
    content, then = text.encode(), "then run <code>platoon-cacc simulate scenario.yaml</code>"
    if len(content) <= room // 4:
        link = _download("save scenario.yaml", "scenario.yaml", "application/yaml", content)
        yield f"<p>To repeat the run, {link}, {then}.</p>"
    elif len(packed := gzip.compress(content, 6, mtime=0)) <= room:
        link = _download("save scenario.yaml.gz", "scenario.yaml.gz", "application/gzip", packed)
        yield f"<p>To repeat the run, {link}, unpack it, {then}.</p>"
    else:
        yield "<p>The settings are too long for this page. The run's bag or folder has them.</p>"
    if len(text) > _SHOWN_SETTINGS:
        text = text[:_SHOWN_SETTINGS] + "\n… (the rest is in the file)"
    yield f"<details><summary>Every setting</summary><pre>{html.escape(text)}</pre></details>"


def _download(label: str, name: str, media_type: str, content: bytes) -> str:
    return f'<a download="{name}" href="{data_uri(media_type, content)}">{label}</a>'

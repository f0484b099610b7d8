"""The page of a rehearsal, from plain data. Like a report, it loads nothing from elsewhere."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from platoon_cacc.analysis.plots.panel import BLUE, RED, Chart, Line, Panel, Rule, fit
from platoon_cacc.analysis.record import Series
from platoon_cacc.analysis.report.svg import svg_of
from platoon_cacc.analysis.report.tables import escaped
from platoon_cacc.core.arrays import Array

_LEADER = "#222222"
_FOLLOWERS = (BLUE, "#46a58c", "#f0a532")
_STYLE = (
    "td.text, th.text { text-align: left; white-space: normal; } td.good { color: var(--good); }"
)


def case_chart(name: str, time: Array, speed: Array, gap: Array, least_gap: float) -> Chart:
    """`speed` and `gap` have a column for each vehicle, leader first."""
    span = (0.0, float(time[-1]))
    speeds, gaps = (Panel(y_label=text, x_range=span) for text in ("speed [m/s]", "gap [m]"))
    speeds.lines.append(Line(Series(time, speed[:, 0]), _LEADER, "leader"))
    for number, colour in zip(range(1, speed.shape[1]), _FOLLOWERS, strict=False):
        speeds.lines.append(Line(Series(time, speed[:, number]), colour, f"follower {number}"))
        gaps.lines.append(Line(Series(time, gap[:, number]), colour))
    gaps.rules.append(Rule("y", least_gap, RED, "the least that passes"))
    fit([speeds])
    fit([gaps])
    gaps.y_range = (min(gaps.y_range[0], 0.0), gaps.y_range[1])
    return Chart(name, name, "", [[speeds, gaps]])


def rehearsal_page(title: str, result: dict[str, Any], charts: Sequence[Chart]) -> str:
    """`result` is what `rehearse --json` prints."""
    return "\n".join(_page(escaped(title), result, {chart.key: chart for chart in charts}))


def _page(title: str, result: dict[str, Any], charts: dict[str, Chart]) -> Iterator[str]:
    cases = result["cases"]
    yield '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield f"<title>Rehearsal: {title}</title>"
    css = Path(__file__).with_name("page.css").read_text("utf-8")
    yield f"<style>\n{css}{_STYLE}</style></head><body><h1>Rehearsal: {title}</h1>"
    yield f'<section class="verdict {"good" if result["passed"] else "bad"}">'
    yield f'<p class="headline">{escaped(result["verdict"])}</p>'
    yield f'<p class="quiet">{escaped(result["car"])}</p><ul>'
    for case in (each for each in cases if not each["passed"]):
        yield f'<li class="bad"><b>{_link(case, charts)}.</b> {_failure(case)}</li>'
    for note in result["notes"]:
        yield f'<li class="warning">{escaped(_sentence(note))}</li>'
    yield '</ul></section><h2>Cases</h2><div class="scroll"><table><thead><tr><th>case</th>'
    yield '<th>result</th><th>smallest gap<small>m</small></th><th class="text">what happens</th>'
    yield "</tr></thead><tbody>"
    for case in cases:
        tone, word = ("good", "pass") if case["passed"] else ("bad", "FAIL")
        gap = "–" if case["gap_min"] is None else f"{case['gap_min']:.2f}"
        yield f'<tr><th>{_link(case, charts)}</th><td class="{tone}">{word}</td><td>{gap}</td>'
        yield f'<td class="text">{escaped(case["description"])}</td></tr>'
    yield "</tbody></table></div>" + "<h2>Each case</h2>" * bool(charts)
    for case in sorted((c for c in cases if c["name"] in charts), key=lambda c: c["passed"]):
        yield f'<details id="{case["name"]}"{"" if case["passed"] else " open"}>'
        yield f"<summary><b>{case['name']}</b>: {escaped(case['description'])}</summary>"
        yield "" if case["passed"] else f"<p>{_failure(case)}</p>"
        yield f'<div class="scroll" style="max-width: 56rem">{svg_of(charts[case["name"]])}</div>'
        yield "</details>"
    yield "</body></html>\n"


def _link(case: dict[str, Any], charts: dict[str, Chart]) -> str:
    name = case["name"]
    return f'<a href="#{name}">{name}</a>' if name in charts else name


def _failure(case: dict[str, Any]) -> str:
    text = escaped(" ".join(map(_sentence, (*case["problems"], *case["advice"]))))
    if not case["scenario"]:
        return text
    file = Path(case["scenario"]).name
    return f'{text} Saved as <a href="{quote(file)}">{escaped(file)}</a>.'


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."

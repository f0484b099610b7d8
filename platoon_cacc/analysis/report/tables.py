"""The report's tables, as HTML."""

from __future__ import annotations

import html
from collections.abc import Callable, Sequence
from typing import Any

from platoon_cacc.analysis.driving import PAST_LIMIT
from platoon_cacc.analysis.envelope import Envelope
from platoon_cacc.analysis.metrics import Metrics
from platoon_cacc.analysis.plots.thinning import shown_vehicles
from platoon_cacc.analysis.record import RunRecord, law_names, vehicle_name
from platoon_cacc.analysis.report.export import UNITS
from platoon_cacc.analysis.text import printable, shortened
from platoon_cacc.analysis.verdict.guarantee import held_text
from platoon_cacc.core.loop import CERTIFIED_LAWS
from platoon_cacc.scenario.coverage import ONLY_NOISY
from platoon_cacc.scenario.model import Member, Scenario

MAX_ROWS = 30
MAX_VALUES = 4  # of one setting
# Heading, decimals, and which value is the platoon's worst.
_COLUMNS: dict[str, tuple[str, int, Callable[..., Any] | None]] = {
    "speed_min": ("Lowest speed", 2, min),
    "speed_max": ("Top speed", 2, max),
    "speed_std": ("Spread of speed", 3, None),
    "distance": ("Distance", 1, None),
    "gap_min": ("Smallest gap", 2, min),
    "spacing_error_peak": ("Peak spacing error", 3, max),
    "time_to_collision_min": ("Least time to collision", 1, min),
    "jerk_peak": ("Peak jerk", 1, max),
    "comfort": ("Share of comfort limit", 2, max),
    "amplification": ("Ratio of ω", 3, max),
    "speed_amplification": ("Ratio of spread", 3, max),
    "longest_dropout": ("Longest outage", 0, max),
    "fallback_time": ("Outside the plain law", 2, max),
    "emergencies": ("Emergencies", 0, max),
    "mode_changes": ("Changes of mode", 0, max),
    "detection_time": ("Time to detection", 2, max),
    "false_alarms": ("False alarms", 0, max),
}
_OF_THE_PLATOON = {
    "flow": ("Flow of the platoon <small>vehicles/h</small>", 0),
    "mean_time_gap": ("Its mean time gap <small>s</small>", 2),
}


def escaped(text: str) -> str:
    return html.escape(printable(text))


def vehicle_table(metrics: Metrics) -> str:
    """The motion and, in a table of its own, the link and the supervisor."""
    numbers, table = shown_vehicles(metrics, MAX_ROWS), ""
    split = list(_COLUMNS).index("longest_dropout")
    for group, first in ((list(_COLUMNS)[:split], 0), (list(_COLUMNS)[split:], 1)):
        if keys := [key for key in group if metrics.extreme(key)]:
            rows = [_vehicle_row(metrics, number, keys) for number in numbers[first:]]
            table += _table(["Vehicle", *map(_heading, keys)], rows)
    if len(numbers) < len(metrics.vehicles):
        table += (
            f'<p class="quiet">{len(numbers)} of {len(metrics.vehicles):,} vehicles, among them '
            "the worst. The CSV has them all.</p>"
        )
    return table


def _vehicle_row(metrics: Metrics, number: int, keys: Sequence[str]) -> tuple[str, list[str]]:
    vehicle = metrics.vehicles[number]
    label = shortened(vehicle.name, 20)
    if vehicle.name == vehicle_name(number):
        label = str(number) if number else "0, the leader"
    return escaped(label), [_cell(metrics, key, getattr(vehicle, key)) for key in keys]


def comparison_table(results: Sequence[Metrics]) -> str:
    """The worst follower's value of each metric, with one column per run."""
    rows = [("Collisions", [_cell(each, "collisions", each.collisions) for each in results])]
    for key, (heading, decimals) in _OF_THE_PLATOON.items():
        if any(values := [getattr(each, key) for each in results]):
            texts = ("–" if x is None else f"{x:,.{decimals}f}" for x in values)
            rows.append((heading, [f"<td>{text}</td>" for text in texts]))
    for key, (_, _, worst) in _COLUMNS.items():
        found = [each.extreme(key, worst, first=1) if worst else None for each in results]
        if any(found):
            pairs = zip(results, found, strict=True)
            rows.append((_heading(key), [_cell(m, key, x[0] if x else None) for m, x in pairs]))
    return _table(["Worst follower", *(escaped(shortened(m.name, 30)) for m in results)], rows)


def lies_table(record: RunRecord, metrics: Metrics) -> str:
    """The slowest to be named come first."""
    lies = sorted(
        metrics.lies, key=lambda x: (x.detection_time is not None, -(x.detection_time or 0))
    )
    rows = []
    for each in lies[:MAX_ROWS]:
        end = "the end" if each.end is None else f"{each.end:g} s"
        cells = [f"<td>{x}</td>" for x in (f"{each.kind} {each.field}", f"{each.start:g} s", end)]
        delay = each.detection_time
        cells.append('<td class="bad">never</td>' if delay is None else f"<td>{delay:.2f} s</td>")
        rows.append((escaped(record.who(each.vehicle)), cells))
    more = f'<p class="quiet">{len(rows)} of {len(lies):,}. <code>--json</code> has them all.</p>'
    return _table(["To", "Lie", "From", "Until", "Named after"], rows) + more * (
        len(lies) > MAX_ROWS
    )


def assumptions_table(record: RunRecord) -> str:
    answers = {True: "<td>yes</td>", False: '<td class="bad">no</td>', None: "<td>–</td>"}
    rows = [
        (
            escaped(f"{record.who(each.vehicle)}: {each.name}"),
            [
                *(f"<td>{escaped(x)}</td>" for x in (each.measured, each.certified)),
                answers[each.held],
            ],
        )
        for each in record.assumptions
    ]
    return _table(["Assumption", "Measured", "Certified", "Held"], rows)


def settings_table(records: Sequence[RunRecord], results: Sequence[Metrics]) -> str:
    columns = [_settings(*each) for each in zip(records, results, strict=True)]
    rows = [
        (label, [f"<td>{escaped(column.get(label, '–'))}</td>" for column in columns])
        for label in dict.fromkeys(label for column in columns for label in column)
    ]
    return _table(["Setting", *(escaped(shortened(each.name, 30)) for each in records)], rows)


def _settings(record: RunRecord, metrics: Metrics) -> dict[str, str]:
    """Where the followers differ, a row lists their values from the front."""
    if (scenario := record.scenario) is None:
        return {}
    own = [_of_follower(scenario.member(number)) for number in scenario.setups]
    values = {label: list(dict.fromkeys(each[label] for each in own)) for label in own[0]}
    covered = "see the assumptions" if record.assumptions else _cover(scenario, metrics.certificate)
    return {
        "Law": law_names(scenario),
        **{
            label: "; ".join(each[:MAX_VALUES]) + "; …" * (len(each) > MAX_VALUES)
            for label, each in values.items()
        },
        "Supervisor and limits": "off" if scenario.run.plain else "on",
        "Collision guarantee": _guarantee(record, metrics),
        "Certificate": covered,
        "Vehicles that differ": str(len(scenario.overrides)),
        "Seed": str(scenario.run.seed),
    }


def _of_follower(member: Member) -> dict[str, str]:
    law, vehicle, link = member.controller, member.vehicle, member.link
    losses = link.model.replace("_", "-")
    if link.model in ("periodic", "bursts"):
        losses += f", Δ = {link.dropouts}"
    jammers = {
        "blackout": link.blackouts,
        "stretch of road": link.zones,
        "on braking": link.braking_jam,
    }
    return {
        "Gains kp, kd": f"{law.kp:g}, {law.kd:g}" if law.law in CERTIFIED_LAWS else "–",
        "Time gap, standstill gap": f"{law.time_gap:g} s, {law.standstill_gap:g} m",
        "Control, beacon period": f"{law.control_period:g} s, {law.beacon_period:g} s",
        "Lag, actuator delay": f"{vehicle.tau:g} s, {vehicle.actuator_delay:g} s",
        "Link delay": f"{link.delay:g} s",
        "Losses": losses,
        "Jammers": ", ".join(name for name, used in jammers.items() if used) or "none",
    }


def _cover(scenario: Scenario, envelope: Envelope) -> str:
    proof, noisy = scenario.certificate, envelope.problems == (ONLY_NOISY,)
    if proof is None or (envelope.problems and not noisy):
        return "none that fits"
    if envelope.left_at:
        return f"left at {envelope.left_at.time:.2f} s"
    outages = "any outage" if proof.any_outage else f"Δ = {proof.max_dropouts}"
    return f"{outages}, {proof.method} method" + ", apart from the noise" * noisy


def _guarantee(record: RunRecord, metrics: Metrics) -> str:
    if record.scenario and record.scenario.run.plain:
        return "none"
    if left := metrics.guarantee.left_at:
        return f"lapsed at {left.time:.2f} s, for {record.who(left.vehicle)}"
    return held_text(record) if metrics.guarantee.held else "cannot be told"


def _heading(key: str) -> str:
    return f"{_COLUMNS[key][0]} <small>{UNITS[key].replace('^3', '³')}</small>"


def _cell(metrics: Metrics, key: str, value: float | None) -> str:
    if value is None:
        return "<td>–</td>"
    growth, certified = metrics.growth, metrics.certificate.max_dropouts
    judged = growth and ("amplification" if growth.measure == "omega" else "speed_amplification")
    bad = (
        (key == "gap_min" and value <= 0 and bool(metrics.collisions))
        or (key in ("emergencies", "false_alarms") and value > 0)
        or (key == "comfort" and round(value, 2) > PAST_LIMIT)
        or (key == "collisions" and value > 0)
        or (growth is not None and growth.amplifying and key == judged and value > growth.limit)
        or (key == "longest_dropout" and certified is not None and value > certified)
    )
    decimals = _COLUMNS[key][1] if key in _COLUMNS else 0
    text = f"{value:,.{decimals}f}" if abs(value) < 1e9 else f"{value:.3g}"
    return f'<td class="bad">{text}</td>' if bad else f"<td>{text}</td>"


def _table(headings: Sequence[str], rows: Sequence[tuple[str, Sequence[str]]]) -> str:
    head = "".join(f'<th scope="col">{heading}</th>' for heading in headings)
    body = "\n".join(f'<tr><th scope="row">{name}</th>{"".join(row)}</tr>' for name, row in rows)
    return (
        f'<div class="scroll"><table><thead><tr>{head}</tr></thead>\n'
        f"<tbody>{body}</tbody></table></div>"
    )

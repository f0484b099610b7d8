"""The results of `tune` and `certify` as text and as JSON."""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from platoon_cacc.core.declare import declarations
from platoon_cacc.core.limits import MAX_DROPOUTS
from platoon_cacc.core.loop import RANGED, Loop
from platoon_cacc.tuning.fleet import Fleet
from platoon_cacc.tuning.result import Result
from platoon_cacc.tuning.settings import NOISES, ProofSettings

LONGEST_PRINTED_PATTERN = 12
WIDTH = 86  # of the text beside a label
SETTLING = 4.0  # time constants of the slowest pole


def as_json(result: Result) -> dict[str, Any]:
    margins, loop = result.margins, result.loop
    return {
        "kp": result.kp,
        "kd": result.kd,
        "max_dropouts": result.max_dropouts,
        "any_outage": result.any_outage,
        "broken_at": result.broken_at,
        "attack": result.attack,
        "first_link_gain": result.first_link_gain,
        "other_reading": result.other_reading and result.other_reading._asdict(),
        "not_covered": result.not_covered,
        "reason": result.reason or None,
        "phase_margin_deg": margins and margins.phase,
        "delay_margin": margins and margins.delay,
        "command_noise": result.command_noise,
        "smallest_time_gap": result.smallest_time_gap,
        "shortest_time_gap": result.shortest_time_gap,
        "fallback_time_gap": result.fallback_time_gap,
        "tolerated_miss": result.tolerated_miss,
        "miss_conditions": result.miss_conditions and result.miss_conditions._asdict(),
        "slowest_pole": result.slowest_pole,
        "settling_time": result.slowest_pole and SETTLING / -result.slowest_pole,
        "quicker_settling": [each._asdict() for each in result.quicker],
        "slower_settling": [each._asdict() for each in result.slower],
        "method": result.method,
        **{name: value for name, value in asdict(loop).items() if not name.endswith("_min")},
        **{f"{name}_range": loop.span(name) for name in RANGED},
        "warnings": result.warnings,
    }


def summary(result: Result, settings: ProofSettings, asked_dropouts: int | None = None) -> str:
    loop, lines = result.loop, {}
    if asked_dropouts is not None and result.max_dropouts is not None:
        what = "any outage" if asked_dropouts == MAX_DROPOUTS else f"{asked_dropouts} dropouts"
        lines["time gap"] = f"{loop.time_gap:g} s is the smallest for {what}"
    if result.kp is not None:
        lines["gains"] = f"kp = {result.kp:.10g}, kd = {result.kd:.10g}"
    lines["loop"] = _loop_text(loop)
    if result.max_dropouts is None:
        lines["max_dropouts"] = f"none: {result.reason}"
    else:
        outage = f"{result.max_dropouts} in a row ({result.max_dropouts * loop.beacon_period:g} s)"
        lines["max_dropouts"] = (
            f"{'any outage' if result.any_outage else outage}, in any pattern, with gain at most "
            f"{math.sqrt(1 + loop.epsilon):.6g} per car ({result.method} method)"
        )
        if result.attack:
            lines["broken_at"] = f"{result.broken_at}, by {_pattern_text(result.attack)}"
    if result.first_link_gain:
        lines["first link"] = (
            f"gain at most {result.first_link_gain:g} behind a car that beacons its measured "
            "acceleration,\nas one that is driven by hand or disengaged does"
        )
    if result.other_reading:
        lines["ranges"] = _readings_text(result)
    if result.margins and result.margins.phase > 0:
        lines["margins"] = f"phase {result.margins.phase:.0f}°, delay {result.margins.delay:.2f} s"
    if result.command_noise is not None:
        noise = _noise_text(asdict(settings.noise())) + " (assumed)" * (not settings.given_noise())
        lines["command noise"] = f"{result.command_noise:.2g} m/s², from {noise}"
    if result.shortest_time_gap is not None:
        lines["supervisor"] = f"shortest time gap {result.shortest_time_gap:.2f} s"
    if result.fallback_time_gap is not None:
        lines["supervisor"] += f", fallback time gap {result.fallback_time_gap:.2f} s"
    if result.miss_conditions is not None:
        lines["guard"] = _miss_text(result)
    if result.slowest_pole and result.kp and (others := result.quicker + result.slower):
        lines["settling"] = f"a spacing error settles in {SETTLING / -result.slowest_pole:.0f} s"
        for pole, _, _, count in others:
            lines["settling"] += (
                f"\nin {SETTLING / -pole:.0f} s would give {_count(count)}: --slowest-pole {pole:g}"
            )
    if result.max_dropouts is not None:
        lines["not covered"] = textwrap.fill("; ".join(result.not_covered), WIDTH)
    return _labelled(lines)


def _readings_text(result: Result) -> str:
    loop, other = result.loop, result.other_reading
    assert other is not None
    if loop.alike:
        text = "read as cars of one kind, which share one unknown value in each range"
        instead = "without --alike, for cars that each lie anywhere in them"
    else:
        text = "read as cars that each lie anywhere in them, in any order. The gain is\n"
        text += _signal_text(loop.time_gap, loop.tau)
        instead = "with --alike, for cars of one kind"
    count = "none" if other.max_dropouts is None else other.max_dropouts
    return f"{text}\n{instead}, {'tune' if result.kp is None else 'these gains'} would get {count}"


def fleet_json(fleet: Fleet) -> dict[str, Any]:
    misses = [x.tolerated_miss for x in fleet.links if x.tolerated_miss is not None]
    return {
        "links": [{"vehicle": n, **as_json(link)} for n, link in enumerate(fleet.links, 1)],
        "weakest": fleet.weakest,
        "max_dropouts": fleet.max_dropouts,
        "broken_at": min(
            (x.broken_at for x in fleet.links if x.broken_at is not None), default=None
        ),
        "any_outage": all(link.any_outage for link in fleet.links),
        "tolerated_miss": min(misses, default=None),
        "reference": dict(zip(("time_gap", "tau"), fleet.reference, strict=True)),
        "not_covered": fleet.uncovered,
        "warnings": fleet.warnings,
    }


def fleet_summary(fleet: Fleet) -> str:
    """Neighbouring links with one result share a line."""
    keys = ("time_gap", "tau", "actuator_delay", "max_dropouts", "broken_at", "tolerated_miss")
    rows = [[*(_count(as_json(x)[key]) for key in keys), x.reason] for x in fleet.links]
    lines = [["into vehicle", *keys, ""]]
    for row, group in itertools.groupby(enumerate(rows, 1), lambda pair: pair[1]):
        first, *rest = (number for number, _ in group)
        lines.append([f"{first} to {rest[-1]}" if rest else f"{first}", *row])
    most = (
        "nothing is certified"
        if fleet.max_dropouts is None
        else f"Δ = {_count(fleet.max_dropouts)}"
    )
    bound = math.sqrt(1 + fleet.links[0].loop.epsilon)
    closing = {
        "weakest": f"the link into vehicle {fleet.weakest}: {most}",
        "gain": f"at most {bound:.6g} per car, {_signal_text(*fleet.reference)}",
    }
    if fleet.links[0].miss_conditions is not None:
        number, least = min(enumerate(fleet.links, 1), key=lambda x: x[1].tolerated_miss or 0.0)
        closing["guard"] = f"vehicle {number} tolerates the shortest miss:\n{_miss_text(least)}"
    return f"{_columns(lines)}\n\n{_labelled(closing)}"


def table(rows: Sequence[Mapping[str, Any]]) -> str:
    """One line per time gap, from rows that hold `as_json` of each method."""
    columns = [("exact", key) for key in ("kp", "kd", "max_dropouts", "broken_at")]
    if rows[0]["paper"]:
        columns = [("paper", key) for key in ("kp", "kd", "max_dropouts")] + columns
    titles = {"paper": "paper", "exact": rows[-1]["exact"]["method"]}
    lines = [
        ["", *(titles[method] if key == "kp" else "" for method, key in columns)],
        ["time_gap", *(key for _, key in columns)],
    ]
    for row in rows:
        lines.append([*map(_count, (row["time_gap"], *(row[m][key] for m, key in columns)))])
    return _columns(lines)


def _count(value: float | None) -> str:
    return "-" if value is None else "any" if value == MAX_DROPOUTS else f"{value:g}"


def _columns(lines: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _labelled(lines: Mapping[str, str]) -> str:
    return "\n".join(
        f"{name:<14}{text}".replace("\n", "\n" + " " * 14) for name, text in lines.items()
    )


def _signal_text(time_gap: float, tau: float) -> str:
    return f"that of each car's acceleration through ({time_gap:g}s + 1)({tau:g}s + 1)"


def _noise_text(sizes: Mapping[str, float]) -> str:
    declared = declarations(ProofSettings)
    parts = [f"{name} {sizes[name]:g} {declared[name].unit}" for name in NOISES if sizes[name]]
    return ", ".join(parts) or "exact sensors"


def _miss_text(result: Result) -> str:
    assert result.miss_conditions is not None
    speed, braking, ahead, noise, descent = result.miss_conditions
    road = (
        f"with max_descent {descent:g}"
        if descent
        else "on a level road (max_descent is taken as 0)"
    )
    return (
        f"tolerated_miss {result.tolerated_miss:g} s, {road}\n"
        f"at {speed:.3g} m/s, braking at {braking:.3g} m/s² behind {ahead:.3g} m/s²,\n"
        f"with {_noise_text(noise)}"
    )


def _loop_text(loop: Loop) -> str:
    tau, actuator, latency, gain = (
        _span_text(*loop.span(name))
        for name in ("tau", "actuator_delay", "sensor_latency", "driveline_gain")
    )
    text = f"time gap {loop.time_gap:g} s, lag {tau} s, beacon every {loop.beacon_period:g} s"
    if not (period := loop.control_period):
        return f"{text}, continuous controller, no delay"
    link = _span_text(*(max(end, period) for end in loop.span("link_delay")))
    text += f", control every {period:g} s,\nactuator delay {actuator} s, link delay {link} s"
    if loop.link_jitter:
        text += f" with {loop.jitter_ticks * period:g} s of jitter"
    if gain != "1":
        text += f",\ndriveline gain {gain}"
    if loop.sensor_period or loop.sensor_latency or loop.closing_speed_lag or loop.sensor_wait:
        text += f",\nsensors every {max(loop.sensor_period, period):g} s and {latency} s late"
    if loop.sensor_wait:
        text += f", plus a wait of up to {loop.sensor_wait:g} s"
    if loop.speed_latency is not None:
        own = f"every {max(loop.own_period, period):g} s or more often"
        text += f",\nown speed {own} and {_span_text(*loop.own_latencies)} s late"
    if loop.closing_speed_lag:
        text += f",\nclosing speed with a lag of {loop.closing_speed_lag:g} s"
    if loop.law == "blend":
        text += f",\nblended law: lag {loop.blend_lag:g} s, decay {loop.blend_decay:g}/s"
    return text


def _span_text(low: float, high: float) -> str:
    return f"{low:g} to {high:g}" if low < high else f"{high:g}"


def _pattern_text(pattern: Sequence[int]) -> str:
    if len(pattern) == 1:
        return f"losing {pattern[0]} before every delivery"
    if len(pattern) > LONGEST_PRINTED_PATTERN:
        return f"a cycle of {len(pattern)} outages of mixed lengths"
    return f"losing {', '.join(map(str, pattern))} before successive deliveries, repeated"

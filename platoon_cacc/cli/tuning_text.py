"""The results of `tune` and `certify` as text and as JSON."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from platoon_cacc.core.loop import Loop
from platoon_cacc.tuning.result import Result

LONGEST_PRINTED_PATTERN = 12


def as_json(result: Result) -> dict[str, Any]:
    margins = result.margins
    return {
        "kp": result.kp,
        "kd": result.kd,
        "max_dropouts": result.max_dropouts,
        "broken_at": result.broken_at,
        "attack": result.attack,
        "reason": result.reason or None,
        "phase_margin_deg": margins and margins.phase,
        "delay_margin": margins and margins.delay,
        "method": result.method,
        **asdict(result.loop),
        "warnings": result.warnings,
    }


def summary(result: Result, asked_dropouts: int | None = None) -> str:
    loop, lines = result.loop, {}
    if asked_dropouts is not None and result.max_dropouts is not None:
        lines["time gap"] = f"{loop.time_gap:g} s is the smallest for {asked_dropouts} dropouts"
    if result.kp is not None:
        lines["gains"] = f"kp = {result.kp:.10g}, kd = {result.kd:.10g}"
    lines["loop"] = _loop_text(loop)
    if result.max_dropouts is None:
        lines["max_dropouts"] = f"none: {result.reason}"
    else:
        lines["max_dropouts"] = (
            f"{result.max_dropouts} in a row ({result.max_dropouts * loop.beacon_period:g} s), in "
            f"any pattern, with gain at most {math.sqrt(1 + loop.epsilon):.6g} per car "
            f"({result.method} method)"
        )
        if result.attack:
            lines["broken_at"] = f"{result.broken_at}, by {_pattern_text(result.attack)}"
    if result.margins and result.margins.phase > 0:
        lines["margins"] = f"phase {result.margins.phase:.0f}°, delay {result.margins.delay:.2f} s"
    return "\n".join(f"{name:<14}{text}" for name, text in lines.items())


def table(rows: Sequence[Mapping[str, Any]]) -> str:
    """One line per time gap, from rows that hold `as_json` of each method."""
    columns = [("exact", key) for key in ("kp", "kd", "max_dropouts", "broken_at")]
    if rows[0]["paper"]:
        columns = [("paper", key) for key in ("kp", "kd", "max_dropouts")] + columns
    lines = [
        ["", *(method if key == "kp" else "" for method, key in columns)],
        ["time_gap", *(key for _, key in columns)],
    ]
    for row in rows:
        values = [row["time_gap"], *(row[method][key] for method, key in columns)]
        lines.append(["-" if value is None else f"{value:g}" for value in values])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _loop_text(loop: Loop) -> str:
    text = (
        f"time gap {loop.time_gap:g} s, lag {loop.tau:g} s, beacon every {loop.beacon_period:g} s"
    )
    if not loop.control_period:
        return f"{text}, continuous controller, no delay"
    return (
        f"{text}, control every {loop.control_period:g} s,\n{'':14}actuator delay "
        f"{loop.actuator_delay:g} s, link delay {max(loop.link_delay, loop.control_period):g} s"
    )


def _pattern_text(pattern: Sequence[int]) -> str:
    if len(pattern) == 1:
        return f"losing {pattern[0]} before every delivery"
    if len(pattern) > LONGEST_PRINTED_PATTERN:
        return f"a cycle of {len(pattern)} outages of mixed lengths"
    return f"losing {', '.join(map(str, pattern))} before successive deliveries, repeated"

"""A CACC node's link, sensor, mode and collision guard, as they go to /diagnostics."""

from __future__ import annotations

import math

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from platoon_cacc.core.control.modes import Mode, Reason
from platoon_cacc.core.lapse_text import lapse_text
from platoon_cacc.ros.onboard.follower import Follower

DIAGNOSTICS_PERIOD = 1.0  # s
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
_MODE_LEVELS = {Mode.FALLBACK: WARN, Mode.EMERGENCY: WARN, Mode.STOP: ERROR}
Finding = tuple[bytes, str, dict[str, object]]  # level, message and values


def diagnose(
    node: str, follower: Follower, now: float, paused: bool, trust: str = ""
) -> list[DiagnosticStatus]:
    """`trust` says what is certified, and what is trusted."""
    findings = {
        "link": _link(follower, now, trust),
        "sensor": _sensor(follower, now),
        "mode": _mode(follower, paused),
        "guard": _guard(follower),
    }
    return [
        DiagnosticStatus(
            level=level,
            name=f"{node}: {part}",
            message=message,
            hardware_id=node.rpartition("/")[0] or node,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        for part, (level, message, values) in findings.items()
    ]


def mode_text(mode: int, reason: int) -> str:
    return f"{Mode(mode).name}: {Reason(reason).name.lower().replace('_', ' ')}"


def _link(follower: Follower, now: float, trust: str) -> Finding:
    setup, age, last = follower.setup, follower.gate.age(now), follower.last_verdict
    claim = None if setup.certificate_problems else setup.certificate
    values: dict[str, object] = {
        "age [s]": f"{age:.3f}",
        "trusted dropouts": setup.trusted_dropouts,
        "certified dropouts": claim.max_dropouts if claim else "none",
        "trust": trust,
        **{f"beacons {verdict.text}": count for verdict, count in follower.verdicts.items()},
        "motions refused": follower.refused_motions,
    }
    refused = f"; the last one was {last.text}" if last is not None and not last.accepted else ""
    if age == math.inf:
        return ERROR, f"no beacon accepted yet{refused}", values
    if age > setup.link_timeout:
        return ERROR, f"no beacon accepted for {age:.1f} s{refused}", values
    return WARN if refused else OK, f"beacons arrive{refused}", values


def _sensor(follower: Follower, now: float) -> Finding:
    reading = follower.reading(now)
    values: dict[str, object] = {
        "age [s]": f"{reading.age:.3f}",
        "has target": reading.has_target,
        "measurements refused": follower.refused_measurements,
    }
    problem = follower.sensor_problem
    refused = f"; the last one was refused because its {problem}" if problem else ""
    if not follower.has_measured:
        return ERROR, f"no good measurement yet{refused}", values
    if follower.is_stale(now):
        return ERROR, f"no good measurement for {reading.age:.1f} s{refused}", values
    return WARN if refused else OK, f"measurements arrive{refused}", values


def _mode(follower: Follower, paused: bool) -> Finding:
    output = follower.output
    values: dict[str, object] = {
        "engaged": follower.controller.engaged and output is not None,
        "certificate": "; ".join(follower.setup.certificate_problems) or "fits",
    }
    if paused:
        return ERROR, "/clock stands still, so nothing is commanded", values
    if output is None:
        return WARN, "waiting for a measurement", values
    values["time gap [s]"] = f"{output.time_gap:.3f}"
    return _MODE_LEVELS.get(output.mode, OK), mode_text(output.mode, output.reason), values


def _guard(follower: Follower) -> Finding:
    output = follower.output
    values: dict[str, object] = {}
    if follower.setup.plain:
        return WARN, "plain is set, so there is no collision guard", values
    if output is None:
        return WARN, "waiting for a measurement", values
    values["assumed braking ahead [m/s^2]"] = f"{output.assumed_braking:.2f}"
    values["tolerated miss [s]"] = f"{follower.setup.tolerated_miss:.2f}"
    return WARN if output.lapse else OK, f"the vehicle {lapse_text(output.lapse)}", values

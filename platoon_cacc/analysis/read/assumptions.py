"""What each real car's certificate assumes, held against what its bag shows."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from platoon_cacc.analysis import signals
from platoon_cacc.analysis.in_force import InForce
from platoon_cacc.analysis.record import Assumption, RunRecord, Vehicle
from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.modes import Mode
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.loop import link_ticks
from platoon_cacc.core.words import count

Result = tuple[str, str, bool | None]  # measured, certified, held


def recorded_assumptions(record: RunRecord, two_way: Collection[int]) -> Iterator[Assumption]:
    """All but the lag, which takes a fit. `two_way` are the cars that measured round trips."""
    for number, vehicle in enumerate(record.vehicles[1:], start=1):
        if (setup := vehicle.setup) is None or not vehicle.mode:
            yield Assumption(
                number, "settings", "its controller was not recorded", "not known", None
            )
        elif (certificate := setup.certificate) is None:
            yield Assumption(number, "settings", "the gains have no certificate", "nothing", False)
        else:
            in_force = InForce(record, number)
            results = {
                "settings": _settings(vehicle, setup, certificate, in_force),
                **dict(_outages(vehicle, setup, in_force)),
                "latency": _latency(vehicle, setup, certificate, number in two_way),
                "jitter": _jitter(vehicle, setup, certificate),
            }
            if in_force.behind_driven.any():
                results["first link"] = _first_link(in_force)
            yield from (Assumption(number, name, *result) for name, result in results.items())


def _settings(
    vehicle: Vehicle, setup: Setup, certificate: Certificate, in_force: InForce
) -> Result:
    """The time gap may have been changed while driving, and each one needs its own certificate."""
    others = vehicle.time_gap.value[(vehicle.mode.value == Mode.COOPERATIVE) & ~in_force.covered]
    if not in_force.changes:
        others = np.append(others, setup.time_gap)
    problems = [
        problem
        for time_gap in ((others.min(), others.max()) if len(others) else ())
        for problem in setup.loop._replace(time_gap=float(time_gap)).problems(certificate)
    ]
    measured = "; ".join(dict.fromkeys(problems)) or "as certified"
    return measured, f"kp {certificate.kp:.3g}, kd {certificate.kd:.3g}", not problems


def _outages(vehicle: Vehicle, setup: Setup, in_force: InForce) -> Iterator[tuple[str, Result]]:
    """One row for each certificate that was in force.

    A beacon that was never sent is not lost, but a car that drives on misses it all the same.
    """
    time, mode = vehicle.mode
    driving = (mode != Mode.OFF) & (signals.held(vehicle.speed, time) > setup.supervisor.stop_speed)
    ages = np.where(driving, vehicle.link_age.value, 0.0)
    lost = signals.outage_lengths(vehicle.delivered)
    for place, index in enumerate(dict.fromkeys(in_force.changes.value.tolist() or [0])):
        claim = in_force.certificates[index] if in_force.certificates else None
        name = "longest outage" + (f" at {claim.time_gap:g} s" if place and claim else "")
        certified = "nothing" if claim is None else f"up to {claim.max_dropouts}"
        certified = "any" if claim and claim.any_outage else certified
        silence = ages[in_force.at(time) == index].max(initial=0.0)
        if np.isinf(silence):
            yield name, ("it drove before it had heard any beacon", certified, False)
        elif not vehicle.delivered:
            yield name, ("no beacon was recorded", certified, None)
        else:
            waited = int(silence / setup.controller.beacon_period - 1.5)
            longest = lost[in_force.at(vehicle.delivered.time) == index].max(initial=max(waited, 0))
            held = claim and (claim.any_outage or int(longest) <= claim.max_dropouts)
            yield name, (count(int(longest), "beacon"), certified, held)


def _latency(vehicle: Vehicle, setup: Setup, certificate: Certificate, two_way: bool) -> Result:
    """A beacon acts from the next tick on, so a certified delay stands for the tick before it."""
    tick = setup.controller.control_period
    first, last = (link_ticks(each, tick) for each in certificate.span("link_delay"))
    low, high = (first - 1) * tick, last * tick
    certified = f"{1e3 * low:.0f} to {1e3 * high:.0f} ms"
    if not vehicle.latency:
        return "no beacon is in the bags of both cars", certified, None
    median, worst = float(np.median(vehicle.latency.value)), float(vehicle.latency.value.max())
    measured = f"{1e3 * median:.1f} ms as a rule, {1e3 * worst:.1f} ms at worst"
    if two_way:
        return measured, certified, low <= median and worst <= high
    measured += ", on top of the quickest beacon's, which only the keyed radio measures"
    return measured, certified, False if worst > high else None


def _jitter(vehicle: Vehicle, setup: Setup, certificate: Certificate) -> Result:
    """The spread of the latency needs no round trip. Even a constant delay spans one tick."""
    tick = setup.controller.control_period
    most = tick * (1 + (certificate.jitter_ticks if certificate.control_period else 0))
    certified = f"up to {1e3 * most:.0f} ms" + ", as a constant delay" * (most == tick)
    if len(latency := vehicle.latency.value) < 2:
        return "too few beacons are in the bags of both cars", certified, None
    spread = float(np.ptp(latency))
    return (
        f"{1e3 * spread:.1f} ms from the quickest beacon to the slowest",
        certified,
        spread <= most,
    )


def _first_link(in_force: InForce) -> Result:
    measured = "the car ahead was driven by hand, and beaconed its measured acceleration"
    if in_force.unbounded.any():
        return measured, "not covered; `tune` gives that link a bound of its own", False
    return measured, f"a gain of up to {in_force.first_link_gains.max():g}", True

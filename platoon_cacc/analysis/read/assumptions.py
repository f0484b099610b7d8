"""What each real car's certificate assumes, held against what its bag shows."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from platoon_cacc.analysis.record import Assumption, RunRecord, Vehicle
from platoon_cacc.analysis.signals import outage_lengths
from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.modes import Mode
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.loop import link_ticks
from platoon_cacc.core.words import count
from platoon_cacc.data.bags import Columns

Result = tuple[str, str, bool | None]  # measured, certified, held


def recorded_assumptions(
    record: RunRecord, statuses: Mapping[int, Columns], two_way: Collection[int]
) -> Iterator[Assumption]:
    """All but the lag, which takes a fit. `two_way` are the cars that measured round trips."""
    for number, vehicle in enumerate(record.vehicles[1:], start=1):
        if (setup := vehicle.setup) is None or number not in statuses:
            yield Assumption(
                number, "settings", "its controller was not recorded", "not known", None
            )
        elif (certificate := setup.certificate) is None:
            yield Assumption(number, "settings", "the gains have no certificate", "nothing", False)
        else:
            status = statuses[number]
            results = {
                "settings": _settings(setup, certificate, status),
                "longest outage": _outage(vehicle, setup, certificate, status),
                "latency": _latency(vehicle, setup, certificate, number in two_way),
            }
            yield from (Assumption(number, name, *result) for name, result in results.items())


def _settings(setup: Setup, certificate: Certificate, status: Columns) -> Result:
    """The time gap may have been changed while driving."""
    problems = list(setup.certificate_problems)
    held = status["time_gap"][status["mode"] == Mode.COOPERATIVE]
    for time_gap in (held.min(), held.max()) if len(held) and not problems else ():
        problems += certificate.differences(time_gap=float(time_gap))
    measured = "; ".join(dict.fromkeys(problems)) or "as certified"
    return measured, f"kp {certificate.kp:.3g}, kd {certificate.kd:.3g}", not problems


def _outage(vehicle: Vehicle, setup: Setup, certificate: Certificate, status: Columns) -> Result:
    """A beacon that was never sent is not lost, but a car that drives on misses it all the same."""
    certified = "any" if certificate.any_outage else f"up to {certificate.max_dropouts}"
    driving = (status["mode"] != Mode.OFF) & (status["speed"] > setup.supervisor.stop_speed)
    silence = status["link_age"][driving].max(initial=0.0)
    if np.isinf(silence):
        return "it drove before it had heard any beacon", certified, False
    if not vehicle.delivered:
        return "no beacon was recorded", certified, None
    waited = int(silence / setup.controller.beacon_period - 1.5)
    longest = max(int(outage_lengths(vehicle.delivered).max()), waited)
    return (
        count(longest, "beacon"),
        certified,
        certificate.any_outage or longest <= certificate.max_dropouts,
    )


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

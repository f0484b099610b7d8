"""Adds the lag that each real car showed to what a drive's record says of its certificates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from platoon_cacc.analysis.read.joining import RealCar
from platoon_cacc.analysis.record import Assumption, RunRecord
from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import ticks

Span = tuple[float, float]
# In a gentle drive, a lag looks much like a dead time and a slightly lower gain. So a row fails
# only if lag and dead time together, or the gain, are off by more than these.
SUM_DOUBT, GAIN_DOUBT = 0.03, 0.05  # s, and per unit of command


def with_assumptions(record: RunRecord) -> RunRecord:
    """Any other record than that of real cars comes back as it is."""
    if not record.assumptions:
        return record
    rows = list(record.assumptions)
    for number, vehicle in enumerate(record.vehicles):
        # A leader's lag matters to the certificate of the car behind, if it beacons commands.
        setup = record.vehicles[max(number, 1)].setup
        certificate = setup and setup.certificate
        if isinstance(vehicle, RealCar) and certificate and (number or vehicle.omega):
            rows += _response(number, vehicle, certificate)
    return replace(record, assumptions=tuple(sorted(rows, key=lambda row: row.vehicle)))


def _response(number: int, car: RealCar, certificate: Certificate) -> Iterator[Assumption]:
    from platoon_cacc.jobs.identify import identify  # late: it takes a second to import

    lag, delay = _certified(car, certificate)
    try:
        fit = identify(car.bag).response
    except InputError as error:
        why = str(error).removeprefix(f"{car.bag}: ").partition("; ")[0]
        yield Assumption(number, "lag", why, _text(lag, " s"), None)
        return

    def row(name: str, best: float, margin: Span, span: Span, unit: str, off: bool) -> Assumption:
        apart = margin[0] > span[1] or margin[1] < span[0]
        held = True if span[0] <= best <= span[1] else False if apart and off else None
        measured = f"{best:.2f}{unit} ({margin[0]:.2f} to {margin[1]:.2f})"
        return Assumption(number, name, measured, _text(span, unit), held)

    off = _beyond(fit.tau + fit.actuator_delay, (lag[0] + delay[0], lag[1] + delay[1]), SUM_DOUBT)
    yield row("lag", fit.tau, fit.tau_range, lag, " s", off)
    yield row("dead time", fit.actuator_delay, fit.actuator_delay_range, delay, " s", off)
    span = certificate.span("driveline_gain")
    gain = row("gain", fit.gain, fit.gain_range, span, "", _beyond(fit.gain, span, GAIN_DOUBT))
    if span[0] < span[1] or gain.held is False:  # one exact gain can be refuted, but never seen
        yield gain


def _certified(car: RealCar, certificate: Certificate) -> tuple[Span, Span]:
    """The car's own lag and dead time, before its controller matches a slower one's."""
    least, most = certificate.span("tau")
    early, late = certificate.span("actuator_delay")
    if tick := certificate.control_period:  # it is certified in whole ticks
        early, late = (ticks(early, tick) - 0.5) * tick, (ticks(late, tick) + 0.5) * tick
    added = 0.0
    if car.setup and car.setup.controller.match_delay:
        added = max(0.0, car.setup.controller.match_delay - car.setup.vehicle.actuator_delay)
    delay = max(0.0, early - added), max(0.0, late - added)
    return (certificate.matched_tau_min or least, most), delay


def _beyond(value: float, span: Span, doubt: float) -> bool:
    return not span[0] - doubt <= value <= span[1] + doubt


def _text(span: Span, unit: str) -> str:
    return " to ".join(f"{end:.3g}" for end in dict.fromkeys(span)) + unit

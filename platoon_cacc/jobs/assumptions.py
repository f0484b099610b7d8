"""Adds the lag that each real car showed to what a drive's record says of its certificates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from platoon_cacc.analysis.read.joining import RealCar
from platoon_cacc.analysis.record import Assumption, RunRecord
from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import ticks

if TYPE_CHECKING:
    from platoon_cacc.tuning.identification.fit import Response

Span = tuple[float, float]
# In a gentle drive, a lag looks much like a dead time and a slightly lower gain. So a row fails
# only if lag and dead time together, or the gain, are off by more than these.
SUM_DOUBT, GAIN_DOUBT = 0.03, 0.05  # s, and per unit of command


def with_assumptions(record: RunRecord) -> RunRecord:
    """Any other record than that of real cars comes back as it is."""
    if not record.assumptions:
        return record
    rows, fits = list(record.assumptions), dict[int, "Response | str"]()
    for number, vehicle in enumerate(record.vehicles):
        # A leader's lag matters to the certificate of the car behind, if it beacons commands.
        setup = record.vehicles[max(number, 1)].setup
        certificate = setup and setup.certificate
        if isinstance(vehicle, RealCar) and certificate and (number or vehicle.omega):
            fits[number] = fit = _fitted(vehicle)
            rows += _response(number, vehicle, certificate, fit)
            # A leader that is never commanded has a bound of its own, whatever kind it is.
            if certificate.alike and number and (number > 1 or not _driven(record)):
                rows.append(_likeness(number, fit, fits.get(number - 1, "it was not recorded")))
    return replace(record, assumptions=tuple(sorted(rows, key=lambda row: row.vehicle)))


def _driven(record: RunRecord) -> bool:
    return bool(engaged := record.vehicles[0].engaged) and not engaged.value.any()


def _fitted(car: RealCar) -> Response | str:
    """Or why there is no fit."""
    from platoon_cacc.jobs.identify import identify  # late: it takes a second to import

    try:
        return identify(car.bag).response
    except InputError as error:
        return str(error).removeprefix(f"{car.bag}: ").partition("; ")[0]


def _likeness(number: int, own: Response | str, ahead: Response | str) -> Assumption:
    """Two cars differ if their fits' margins are apart, and by more than a gentle drive hides."""
    name, certified = "like the car ahead", "cars of one kind"
    if isinstance(own, str) or isinstance(ahead, str):
        whose = "its own" if isinstance(own, str) else "that car's"
        return Assumption(number, name, f"{whose} response is not known", certified, None)
    lag, delay, gain = (
        _apart(getattr(own, f"{key}_range"), getattr(ahead, f"{key}_range"))
        for key in ("tau", "actuator_delay", "gain")
    )
    slower = abs(own.tau + own.actuator_delay - ahead.tau - ahead.actuator_delay) > 2 * SUM_DOUBT
    stronger = abs(own.gain - ahead.gain) > 2 * GAIN_DOUBT
    differ = ((lag or delay) and slower) or (gain and stronger)
    held = False if differ else None if any((lag, delay, gain, slower, stronger)) else True
    measured = ", behind ".join(
        f"lag {x.tau:.2f} s, dead time {x.actuator_delay:.2f} s, gain {x.gain:.2f}"
        for x in (own, ahead)
    )
    return Assumption(number, name, measured, certified, held)


def _apart(one: Span, other: Span) -> bool:
    return one[0] > other[1] or one[1] < other[0]


def _response(
    number: int, car: RealCar, certificate: Certificate, fit: Response | str
) -> Iterator[Assumption]:
    lag, delay = _certified(car, certificate)
    if isinstance(fit, str):
        yield Assumption(number, "lag", fit, _text(lag, " s"), None)
        return

    def row(name: str, best: float, margin: Span, span: Span, unit: str, off: bool) -> Assumption:
        held = (
            True if span[0] <= best <= span[1] else False if off and _apart(margin, span) else None
        )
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

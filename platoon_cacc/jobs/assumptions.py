"""Adds the lag that each real car showed to what a drive's record says of its certificates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from platoon_cacc.analysis.read.joining import RealCar
from platoon_cacc.analysis.record import Assumption, RunRecord, Vehicle
from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import ticks

_FITTED = {  # a row's setting in a certificate, its name in a fit, and its unit
    "lag": ("tau", "tau", " s"),
    "dead time": ("actuator_delay", "actuator_delay", " s"),
    "gain": ("driveline_gain", "gain", ""),
}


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


def _response(number: int, vehicle: RealCar, certificate: Certificate) -> Iterator[Assumption]:
    from platoon_cacc.jobs.identify import identify  # late: it takes a second to import

    try:
        fit = identify(vehicle.bag).response
    except InputError as error:
        why = str(error).removeprefix(f"{vehicle.bag}: ").partition("; ")[0]
        yield Assumption(number, "lag", why, _span_text(*certificate.span("tau")), None)
        return
    for name, (key, fitted, unit) in _FITTED.items():
        low, high = span = certificate.span(key)
        if key == "tau" and certificate.matched_tau_min:  # the controller makes up the difference
            low, high = span = certificate.matched_tau_min, high
        if key == "actuator_delay" and (added := _added_delay(vehicle)):
            low, high = span = max(0.0, low - added), max(0.0, high - added)
        if key == "actuator_delay" and (tick := certificate.control_period):
            low, high = (ticks(low, tick) - 0.5) * tick, (ticks(high, tick) + 0.5) * tick
        best, (least, most) = getattr(fit, fitted), getattr(fit, f"{fitted}_range")
        held = True if low <= best <= high else None if least <= high and low <= most else False
        if key == "driveline_gain" and low == high and held is None:
            continue  # nobody gave it a range, and the drive does not speak against its 1
        measured = f"{best:.2f}{unit} ({least:.2f} to {most:.2f})"
        yield Assumption(number, name, measured, _span_text(*span, unit), held)


def _added_delay(vehicle: Vehicle) -> float:
    """What a controller that matches a slower car waits before it sends its command."""
    if vehicle.setup is None:
        return 0.0
    matched = vehicle.setup.controller.match_delay or 0.0
    return max(0.0, matched - vehicle.setup.vehicle.actuator_delay)


def _span_text(low: float, high: float, unit: str = " s") -> str:
    return f"{low:g}{unit}" if low == high else f"{low:g} to {high:g}{unit}"

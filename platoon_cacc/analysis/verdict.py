"""A run's result in plain words, worst news first, claiming no more than the data show."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from platoon_cacc.analysis.metrics import Growth, Metrics
from platoon_cacc.analysis.overshoot import overshoots
from platoon_cacc.analysis.record import RunRecord, vehicle_name
from platoon_cacc.core.words import count

Tone = Literal["good", "warning", "bad", "unknown"]
_PEAKS_GREW = "Speed overshoot grew along the string"


@dataclass(frozen=True)
class Finding:
    tone: Tone
    summary: str
    detail: str = ""


@dataclass(frozen=True)
class Verdict:
    tone: Tone
    headline: str
    findings: tuple[Finding, ...]


def judge(record: RunRecord, metrics: Metrics) -> Verdict:
    """The headline joins the main findings; the lesser ones follow it in `findings` only."""
    main: list[Finding] = []
    more: list[Finding] = []
    if len(metrics.vehicles) == 1:
        main.append(_one_vehicle(metrics))
    else:
        main += [_collisions(record, metrics), _growth(record, metrics)]
    if overshoot := _overshoot(record, metrics):
        # "No amplification" must not stand alone over a plot in which the peaks grow.
        news = overshoot.summary == _PEAKS_GREW and metrics.growth and not metrics.growth.amplifying
        (main if news else more).append(overshoot)
    if record.missing:
        lacks = f"It {'; it '.join(record.missing)}. Every figure here is for the recorded part."
        main.append(Finding("warning", "The record is incomplete", lacks))
    if record.scenario:
        main.append(_certificate(metrics))
    elif any(vehicle.mode for vehicle in record.vehicles):
        more.append(_certificate(metrics))
    more += _fallback(metrics)
    order: tuple[Tone, ...] = ("bad", "warning", "unknown", "good")
    tone = min((each.tone for each in main), key=order.index)
    return Verdict(tone, " ".join(f"{each.summary}." for each in main), (*main, *more))


def _who(metrics: Metrics, number: int) -> str:
    name = metrics.vehicles[number].name
    return f"vehicle {number}" + ("" if name == vehicle_name(number) else f" ({name})")


def _one_vehicle(metrics: Metrics) -> Finding:
    only = metrics.vehicles[0]
    detail = ""
    if only.speed_min is not None:
        detail = (
            f"It covered {only.distance:,.1f} m at speeds from {only.speed_min:.2f} to "
            f"{only.speed_max:.2f} m/s."
        )
    return Finding("unknown", "One vehicle only, so there is no platoon to judge", detail)


def _collisions(record: RunRecord, metrics: Metrics) -> Finding:
    followers = metrics.vehicles[1:]
    closest = metrics.extreme("gap_min", min)
    if closest is None:
        return Finding("unknown", "Collisions cannot be told", "The data hold no gaps.")
    kind = "gap" if record.ground_truth else "measured gap"
    smallest = f"The smallest {kind} was {closest[0]:.2f} m, ahead of {_who(metrics, closest[1])}."
    if first := metrics.extreme("collision_time", min):
        detail = f"The first was {_who(metrics, first[1])}, at {first[0]:.2f} s. {smallest}"
        if record.ground_truth:
            detail += " Simulated cars pass through each other, so what follows is not physical."
        summary = f"{metrics.collisions:,} of {count(len(followers), 'follower')} collided"
        return Finding("bad", summary, detail)
    if metrics.collisions is None:
        known = sum(each.gap_min is not None for each in followers)
        detail = f"Gaps are known for {known} of {count(len(followers), 'follower')}. {smallest}"
        return Finding("unknown", "No collision where gaps were recorded", detail)
    certain = record.ground_truth and not record.missing
    return Finding("good", "No collision" if certain else "No collision was recorded", smallest)


def _growth(record: RunRecord, metrics: Metrics) -> Finding:
    growth = metrics.growth
    if growth is None:
        why = "The leader's speed hardly changed, so a ratio would compare noise with noise."
        if not record.vehicles[0].speed:
            why = "The leader's speed was not recorded, nor a disturbance in two cars in a row."
        elif not record.vehicles[1].speed.known():
            why = "No two cars in a row were recorded."
        return Finding("unknown", "Amplification cannot be told", why)
    by_omega = growth.measure == "omega"
    detail = _by_omega(record, metrics, growth) if by_omega else _by_speed(metrics, growth)
    if growth.pairs < (followers := len(metrics.vehicles) - 1):
        detail += (
            f" Only {growth.pairs:,} of {count(followers, 'follower')} have a ratio: ahead of the "
            "others, too little disturbance was recorded."
        )
    spread = metrics.extreme("speed_amplification")
    if growth.amplifying and by_omega and _noisy(record) and (not spread or spread[0] <= 1):
        detail += f" The spread of speed changed by up to {spread[0]:.2f}." if spread else ""
        return Finding("warning", "The control input grew along the string", detail)
    if growth.amplifying:
        return Finding("bad", "Disturbances grew along the string", detail)
    detail += " One run does not prove string stability."
    if not by_omega:
        return Finding("unknown", "No clear amplification in this log", detail)
    return Finding("good", "No amplification of the control input in this run", detail)


def _by_omega(record: RunRecord, metrics: Metrics, growth: Growth) -> str:
    digits = next((n for n in range(3, 9) if round(growth.largest - growth.limit, n - 1)), 9)
    text = (
        f"From car to car, the L2 norm of the control input ω changed by a factor of up to "
        f"{growth.largest:.{digits}f}, at {_who(metrics, growth.vehicle)}; the bound is "
        f"{growth.limit:.{digits}f}."
    )
    if growth.amplifying and metrics.certificate.inside:
        text += " The certificate should rule this out: please report it as a bug."
    elif growth.amplifying:
        causes = {
            "the supervisor's own modes": any(each.fallback_time for each in metrics.vehicles),
            "noise in the sensors or the timing": _noisy(record),
            "an incomplete record": bool(record.missing),
        }
        if present := [cause for cause, applies in causes.items() if applies]:
            text += f" Here {' and '.join(present)} can also raise the ratio."
    return text


def _noisy(record: RunRecord) -> bool:
    if not (record.scenario and record.ground_truth and record.lockstep):
        return True
    sensors = (record.scenario.member(i).sensor for i in record.scenario.setups)
    return any(
        each.speed_noise or each.acceleration_noise or each.gap_noise or each.gap_rate_noise
        for each in sensors
    )


def _by_speed(metrics: Metrics, growth: Growth) -> str:
    text = (
        f"From car to car, the standard deviation of speed changed by a factor of up to "
        f"{growth.largest:.2f}, at {_who(metrics, growth.vehicle)}"
    )
    if growth.end_to_end is not None:
        text += f", and by {growth.end_to_end:.2f} from the leader to the last car"
    text += f"; above {growth.limit:g} counts as growth."
    if growth.aligned is not None and not growth.amplifying:
        text += (
            " But that comes from the cars doing the same thing one after another: with each "
            f"car's delay taken out, the factor is at most {growth.aligned:.2f}."
        )
    return (
        f"{text} This measure stands in for the ratio of control inputs, which the data do not "
        "give. It describes this drive only, and a large change of speed that all cars share "
        "pulls it towards 1."
    )


def _certificate(metrics: Metrics) -> Finding:
    envelope = metrics.certificate
    if envelope.problems:
        shown = "; ".join(envelope.problems[:6]) + ("; and more" if envelope.problems[6:] else "")
        return Finding("warning", "No certificate covers this run", f"From the start: {shown}.")
    if left := envelope.left_at:
        detail = f"V{_who(metrics, left.vehicle)[1:]} {left.cause}."
        if metrics.missing:
            detail += " It may have left earlier, unrecorded."
        detail += " The certificate says nothing from then on."
        return Finding("warning", f"The run left its certificate at {left.time:.2f} s", detail)
    if not envelope.inside:
        seen = "" if envelope.max_dropouts is None else "Nothing recorded is outside it, but "
        detail = seen + "; ".join(envelope.unchecked) + "."
        summary = "Whether a certificate held cannot be told"
        return Finding("unknown", summary, detail[0].upper() + detail[1:])
    longest = metrics.extreme("longest_dropout") or (0, 0)
    detail = (
        f"The longest outage was {count(longest[0], 'beacon')}, and {envelope.max_dropouts} in a "
        "row are certified. No limit acted, and every follower kept to the plain law."
    )
    return Finding("good", "The run stayed inside its certificate", detail)


def _overshoot(record: RunRecord, metrics: Metrics) -> Finding | None:
    found, parts = overshoots(record, metrics), []
    if not found:
        return None
    for each in found:
        again = each is not found[0] and each.vehicle == found[0].vehicle
        who = "" if again else f"{_who(metrics, each.vehicle)} went "
        where = "above the leader's top" if each.sign > 0 else "below the leader's lowest"
        parts.append(f"{who}{each.excess:.2f} m/s {where} speed")
    detail = f"V{', and '.join(parts)[1:]}."
    if metrics.growth and metrics.growth.measure == "omega" and not metrics.growth.amplifying:
        detail += " The bound on ω limits a disturbance's energy, not its peaks."
    grew = any(each.grew for each in found)
    return Finding("warning", _PEAKS_GREW if grew else "Followers overshot the leader", detail)


def _fallback(metrics: Metrics) -> Iterator[Finding]:
    longest = metrics.extreme("fallback_time")
    if longest and longest[0] > 0:
        cars = sum(bool(each.fallback_time) for each in metrics.vehicles)
        detail = (
            f"{count(cars, 'follower')} spent time outside the plain law, the most being "
            f"{longest[0]:,.2f} s for {_who(metrics, longest[1])}."
        )
        yield Finding("warning", "The supervisor stepped in", detail)

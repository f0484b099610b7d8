"""A run's result in plain words, worst news first, claiming no more than the data show."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from platoon_cacc.analysis.metrics import Growth, Metrics
from platoon_cacc.analysis.record import RunRecord, vehicle_name

Tone = Literal["good", "warning", "bad", "unknown"]
NOTABLE_OVERSHOOT = 0.05  # m/s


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
    if len(metrics.vehicles) == 1:
        main = [_one_vehicle(metrics)]
    else:
        main = [_collisions(record, metrics), _growth(record, metrics)]
    if record.missing:
        lacks = f"It {'; it '.join(record.missing)}. Every figure here is for the recorded part."
        main.append(Finding("warning", "The record is incomplete", lacks))
    known = record.scenario is not None
    if known:
        main.append(_certificate(metrics))
    more = [*_overshoot(record, metrics), *_fallback(metrics)]
    if not known and any(vehicle.mode for vehicle in record.vehicles):
        more.append(_certificate(metrics))
    order: tuple[Tone, ...] = ("bad", "warning", "unknown", "good")
    tone = min((each.tone for each in main), key=order.index)
    return Verdict(tone, " ".join(f"{each.summary}." for each in main), (*main, *more))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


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
    return Finding("good", "No collision" + (" was recorded" if record.missing else ""), smallest)


def _growth(record: RunRecord, metrics: Metrics) -> Finding:
    growth = metrics.growth
    if growth is None:
        why = "The leader's speed hardly changed, so a ratio would compare noise with noise."
        if not record.vehicles[0].speed:
            why = "The leader's speed was not recorded, nor a disturbance in two cars in a row."
        elif not record.vehicles[1].speed.known():
            why = "No two cars in a row were recorded."
        return Finding("unknown", "Amplification cannot be told", why)
    detail = (_by_omega if growth.measure == "omega" else _by_speed)(metrics, growth)
    if growth.pairs < (followers := len(metrics.vehicles) - 1):
        detail += (
            f" Only {growth.pairs:,} of {count(followers, 'follower')} have a ratio: ahead of the "
            "others, too little disturbance was recorded."
        )
    if growth.amplifying:
        return Finding("bad", "Disturbances grew along the string", detail)
    detail += " One run does not prove string stability."
    if growth.measure == "speed":
        return Finding("unknown", "No clear amplification in this log", detail)
    return Finding("good", "No amplification in this run", detail)


def _by_omega(metrics: Metrics, growth: Growth) -> str:
    digits = next((n for n in range(3, 9) if round(growth.largest - growth.limit, n - 1)), 9)
    text = (
        f"From car to car, the L2 norm of the control input ω changed by a factor of up to "
        f"{growth.largest:.{digits}f}, at {_who(metrics, growth.vehicle)}; the bound is "
        f"{growth.limit:.{digits}f}."
    )
    if growth.amplifying and metrics.certificate.inside:
        text += " The certificate should rule this out: please report it as a bug."
    elif growth.amplifying:
        text += (
            " The bound is for the plain law, starting in equilibrium: a fallback, a stop, sensor "
            "noise or a late start of the recording also raises the ratio."
        )
    return text


def _by_speed(metrics: Metrics, growth: Growth) -> str:
    text = (
        f"From car to car, the standard deviation of speed changed by a factor of up to "
        f"{growth.largest:.2f}, at {_who(metrics, growth.vehicle)}"
    )
    if growth.end_to_end is not None:
        text += f", and by {growth.end_to_end:.2f} from the leader to the last car"
    return (
        f"{text}; above {growth.limit:g} counts as growth. This stands in for the ratio of control "
        "inputs, which the data do not give. It describes this drive only, and a large change of "
        "speed that all cars share pulls it towards 1."
    )


def _certificate(metrics: Metrics) -> Finding:
    envelope = metrics.certificate
    if envelope.problems:
        shown = "; ".join(envelope.problems[:6]) + ("; and more" if envelope.problems[6:] else "")
        return Finding("warning", "No certificate covers this run", f"From the start: {shown}.")
    if left := envelope.left_at:
        detail = f"At {left.time:.2f} s, {_who(metrics, left.vehicle)} {left.cause}."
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


def _overshoot(record: RunRecord, metrics: Metrics) -> Iterator[Finding]:
    leader = metrics.vehicles[0]
    highest, lowest = metrics.extreme("speed_max"), metrics.extreme("speed_min", min)
    if leader.speed_max is None or leader.speed_min is None or not highest or not lowest:
        return
    excesses = (
        (highest[0] - leader.speed_max, highest[1], "above the leader's top speed"),
        (leader.speed_min - lowest[0], lowest[1], "below the leader's lowest speed"),
    )
    parts = [
        f"{_who(metrics, number)} went {excess:.2f} m/s {where}"
        for excess, number, where in excesses
        if excess > NOTABLE_OVERSHOOT
    ]
    if parts:
        detail = f"V{', and '.join(parts)[1:]}."
        if metrics.growth and metrics.growth.measure == "omega" and not metrics.growth.amplifying:
            detail += " The bound on ω limits a disturbance's energy, not its peaks."
        yield Finding("warning", "Followers overshot the leader's speeds", detail)


def _fallback(metrics: Metrics) -> Iterator[Finding]:
    longest = metrics.extreme("fallback_time")
    if longest and longest[0] > 0:
        cars = sum(bool(each.fallback_time) for each in metrics.vehicles)
        detail = (
            f"{count(cars, 'follower')} spent time outside the plain law, the most being "
            f"{longest[0]:,.2f} s for {_who(metrics, longest[1])}."
        )
        yield Finding("warning", "The supervisor stepped in", detail)

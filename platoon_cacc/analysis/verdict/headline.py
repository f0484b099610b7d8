"""Gathers the findings, and puts the worst news first."""

from __future__ import annotations

from dataclasses import dataclass
from typing import get_args

from platoon_cacc.analysis.metrics import Metrics
from platoon_cacc.analysis.record import RunRecord
from platoon_cacc.analysis.verdict import beacons, certificate, cohesion, driving, growth, guarantee
from platoon_cacc.analysis.verdict.finding import Finding, Tone, sentence
from platoon_cacc.core.words import count


@dataclass(frozen=True)
class Verdict:
    tone: Tone
    headline: str
    findings: tuple[Finding, ...]


def judge(record: RunRecord, metrics: Metrics) -> Verdict:
    """The headline joins the main findings; the minor ones follow it in `findings` only.

    The settings, the guarantee and the certificate come last, as they are no news of the driving.
    """
    if len(metrics.vehicles) > 1:
        found = [_collisions(record, metrics), *cohesion.findings(record, metrics)]
        found += driving.findings(record, metrics)
        found += [*growth.findings(record, metrics), *beacons.findings(record, metrics)]
    else:
        found = [_collisions(record, metrics)] * (metrics.vehicles[0].gap_min is not None)
        found.append(_one_vehicle(metrics))
    if metrics.flow and metrics.mean_time_gap is not None:
        flow = f"A lane of such platoons would carry {metrics.flow:,.0f} vehicles an hour"
        detail = f"The mean time gap was {metrics.mean_time_gap:.2f} s."
        found.append(Finding("unknown", flow, detail, minor=True))
    if record.missing:
        lacks = f"It {'; it '.join(record.missing)}. Every figure here is for the recorded part."
        found.append(Finding("warning", "The record is incomplete", lacks))
    found.sort(key=lambda each: (each.tone != "bad", each.tone != "warning"))
    if warnings := record.time_gap_warnings():
        detail = " ".join(map(sentence, warnings[:3]))
        found.append(Finding("warning", "The time gap was longer than asked for", detail))
    found += guarantee.findings(record, metrics)
    found += certificate.findings(record, metrics)
    main = [each for each in found if not each.minor]
    tone = min((each.tone for each in main), key=get_args(Tone).index)
    headline = " ".join(f"{each.summary}." for each in main)
    return Verdict(tone, headline, (*main, *(each for each in found if each.minor)))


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
    followers = metrics.vehicles[record.has_leader :]
    closest = metrics.extreme("gap_min", min)
    if closest is None:
        return Finding("unknown", "Collisions cannot be told", "The data hold no gaps.")
    kind = "gap" if record.ground_truth else "measured gap"
    smallest = f"The smallest {kind} was {closest[0]:.2f} m, ahead of {record.who(closest[1])}."
    if overlap := metrics.extreme("harmless_overlap"):
        smallest += " " + sentence(
            f"an overlap of up to {overlap[0]:.2f} m is taken for position error, as the cars "
            "stood or their speeds kept them apart"
        )
    if first := metrics.extreme("collision_time", min):
        time, number = first
        detail = f"The first was {record.who(number)}, at {time:.2f} s."
        detail += f"{guarantee.before_collision(record, number, time)} {smallest} "
        if record.ground_truth:
            detail += "Simulated cars pass through each other, so what follows is not physical."
        else:
            detail += "Position error, or a car that pulled alongside, can look the same."
        summary = f"{metrics.collisions:,} of {count(len(followers), 'follower')} collided"
        summary += f"{':' if metrics.collisions == 1 else ', first'} {record.who(number)}"
        return Finding("bad", summary, detail)
    if metrics.collisions is None:
        known = sum(each.gap_min is not None for each in followers)
        detail = f"Gaps are known for {known} of {count(len(followers), 'follower')}. {smallest}"
        return Finding("unknown", "No collision where gaps were recorded", detail)
    certain = record.ground_truth and not record.missing
    detail = smallest + guarantee.if_held(record, metrics)
    return Finding("good", "No collision" if certain else "No collision was recorded", detail)

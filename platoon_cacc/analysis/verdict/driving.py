"""What a verdict says of how the followers drove."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from platoon_cacc.analysis.comfort import LIMITS
from platoon_cacc.analysis.driving import CHATTER_TIME, HARD_BRAKING, STRAYING
from platoon_cacc.analysis.envelope import mode_at
from platoon_cacc.analysis.following import strings
from platoon_cacc.analysis.incident import Incident
from platoon_cacc.analysis.metrics import Metrics
from platoon_cacc.analysis.record import RunRecord
from platoon_cacc.analysis.verdict.finding import Finding, Tone, sentence
from platoon_cacc.core.control.modes import Reason
from platoon_cacc.core.words import count

_COMFORT = {
    "acceleration": "accelerated at {:.2f} m/s² over 2 s",
    "braking": "braked at {:.2f} m/s² over 2 s",
    "jerk": "went into braking at {:.2f} m/s³ over 1 s",
}


def findings(record: RunRecord, metrics: Metrics) -> Iterator[Finding]:
    def worst(*kinds: str) -> list[Incident]:
        """Those that nothing provoked, if there are any."""
        found = [each for each in metrics.incidents if each.kind in kinds]
        found = [each for each in found if not each.provoked] or found
        return sorted(found, key=lambda each: -each.severity)

    def once(finding: Finding, incident: Incident) -> Finding:
        """The headline says already that this car stalled or fell behind."""
        told = {x.vehicle for x in metrics.incidents if x.kind in ("stalled", "apart")}
        again = incident.vehicle in told and incident.kind != "fast" and not incident.provoked
        return replace(finding, minor=True) if again else finding

    yield from _failed_law(record)
    stops, strays = worst("stopped"), worst("slow", "fast")
    if stops:
        yield once(_stopped(record, stops[0]), stops[0])
        strays = [x for x in strays if x.kind == "fast" or x.provoked < stops[0].provoked]
    if strays:
        yield once(_strayed(record, strays), strays[0])
    for each in worst("emergency"):
        yield _emergencies(record, metrics, each)
    if harsh := worst(*LIMITS):
        yield _uncomfortable(record, harsh)
    for each in worst("chatter"):
        detail = (
            f"{record.who(each.vehicle)} changed its mode {each.value:.0f} times in the "
            f"{CHATTER_TIME:g} s from {each.time:.1f} s"
        )
        summary = f"The mode chattered in {count(each.followers, 'follower')}"
        yield Finding("warning", summary, sentence(detail))
    yield from _supervised(record, metrics)


def _failed_law(record: RunRecord) -> Iterator[Finding]:
    failures = [
        (float(time[0]), number)
        for number, each in enumerate(record.vehicles)
        if len(time := each.reason.time[each.reason.value == int(Reason.LAW_FAILED)])
    ]
    if failures:
        first, number = min(failures)
        detail = f"{record.who(number)} began a controlled stop at {first:.2f} s"
        summary = f"The law failed in {count(len(failures), 'follower')}"
        yield Finding("bad", summary, sentence(detail))


def _head(record: RunRecord, incident: Incident) -> str:
    first = next(each[0] for each in strings(record) if incident.vehicle in each)
    return "the leader" if record.has_leader and not first else record.who(first)


def _when(record: RunRecord, incident: Incident) -> str:
    vehicle, plain = (
        record.vehicles[incident.vehicle],
        record.scenario and record.scenario.run.plain,
    )
    mode = f", in {mode_at(vehicle, incident.time)}" if vehicle.mode and not plain else ""
    return f"at {incident.time:.1f} s{mode}"


def _stopped(record: RunRecord, first: Incident) -> Finding:
    head, cars = _head(record, first), count(first.followers, "follower")
    detail = (
        f"The first was {record.who(first.vehicle)}, {_when(record, first)}, while {head} kept "
        f"to {first.expected:.1f} m/s or more."
    )
    if first.provoked:
        summary = f"{cars} stopped behind a cut-in vehicle{_blame(record, first)}"
        return Finding("warning", summary, detail)
    return Finding("bad", f"{cars} stopped while {head} drove on{_blame(record, first)}", detail)


def _blame(record: RunRecord, incident: Incident) -> str:
    return f"{':' if incident.followers == 1 else ', starting with'} {record.who(incident.vehicle)}"


def _strayed(record: RunRecord, found: list[Incident]) -> Finding:
    worst = found[0]
    detail = " ".join(
        sentence(
            f"{record.who(each.vehicle)} drove {each.value:.1f} m/s {_when(record, each)}, when "
            f"{_head(record, each)} had lately kept to {each.expected:.1f} m/s or "
            + ("less" if each.kind == "fast" else "more")
        )
        for each in found
    )
    if worst.provoked:
        return Finding("warning", "A cut-in vehicle held followers up", detail, minor=True)
    tone: Tone = "bad" if worst.severity > 1.5 * STRAYING else "warning"
    summary = (
        f"Followers strayed up to {worst.severity:.0%} from the speed of {_head(record, worst)}"
    )
    return Finding(tone, summary + _blame(record, worst), detail)


def _emergencies(record: RunRecord, metrics: Metrics, first: Incident) -> Finding:
    counts = [each.emergencies for each in metrics.vehicles if each.emergencies]
    times = "once" if sum(counts) == 1 else count(sum(counts), "time")
    summary = f"{count(len(counts), 'follower')} braked in emergency, {times}"
    summary += " in all" * (len(counts) > 1)
    who = f"{record.who(first.vehicle)}, at {first.time:.2f} s"
    hardest = _hardest_braking(record, metrics)
    if first.provoked:
        detail = f"{'It' if times == 'once' else 'The first'} was {who}.{hardest}"
        return Finding("warning", summary, detail)
    detail = (
        f"For {count(first.followers, 'follower')}, no vehicle had cut in and the leader had not "
        f"braked harder than {HARD_BRAKING:g} m/s². The first of these was {who}.{hardest}"
    )
    return Finding("bad", summary, detail)


def _hardest_braking(record: RunRecord, metrics: Metrics) -> str:
    """Peaks can grow along a string that passes on less energy, so the ratios do not show this."""
    peak = metrics.extreme("acceleration_min", min, first=1)
    leader = metrics.vehicles[0].acceleration_min
    if not (peak and record.has_leader) or leader is None or peak[0] >= 0:
        return ""
    return (
        f" The hardest braking was {-peak[0]:.1f} m/s², by {record.who(peak[1])}; the leader's was "
        f"{max(0.0, -leader):.1f}."
    )


def _uncomfortable(record: RunRecord, found: list[Incident]) -> Finding:
    detail = " ".join(
        sentence(
            f"{record.who(each.vehicle)} {_COMFORT[each.kind].format(each.value)} at "
            f"{each.time:.1f} s, where ISO 15622 allows {each.expected:.2f}"
        )
        for each in found
    )
    if found[0].provoked:
        summary = "Followers exceeded the comfort limits in answer to what was ahead"
        if not record.ground_truth:
            summary = "Followers exceeded the comfort limits, perhaps in answer to what was ahead"
        return Finding("warning", summary, detail, minor=True)
    return Finding("warning", "Followers exceeded the comfort limits", detail)


def _supervised(record: RunRecord, metrics: Metrics) -> Iterator[Finding]:
    longest, most = metrics.extreme("fallback_time"), metrics.extreme("mode_changes")
    if longest and most and longest[0] > 0:
        cars = sum(bool(each.fallback_time) for each in metrics.vehicles)
        changes = f"had more than {count(most[0], 'change')} of" if most[0] else "changed its"
        detail = (
            f"{count(cars, 'follower')} spent time outside the plain law, the most being "
            f"{longest[0]:,.2f} s for {record.who(longest[1])}. No car {changes} mode."
        )
        yield Finding("warning", "The supervisor stepped in", detail, minor=True)

"""What a verdict says of the certificate."""

from __future__ import annotations

from collections.abc import Iterator

from platoon_cacc.analysis.metrics import Metrics
from platoon_cacc.analysis.record import RunRecord
from platoon_cacc.analysis.text import some
from platoon_cacc.analysis.verdict.finding import Finding, sentence
from platoon_cacc.core.words import count
from platoon_cacc.scenario.coverage import ONLY_NOISY


def findings(record: RunRecord, metrics: Metrics) -> Iterator[Finding]:
    if record.assumptions:
        yield _as_measured(metrics)
    elif record.scenario or any(vehicle.mode for vehicle in record.vehicles):
        yield _as_set_up(record, metrics)


def _as_set_up(record: RunRecord, metrics: Metrics) -> Finding:
    envelope = metrics.certificate
    left = envelope.left_at
    event = left and f"{record.who(left.vehicle)} {left.cause}"
    if envelope.problems == (ONLY_NOISY,):
        detail = "The loop itself is certified, but no certificate speaks of sensor noise."
        if left:
            detail = f"The sensors are noisy, and at {left.time:.2f} s {event}."
        return Finding("warning", "No certificate covers this run", detail)
    if envelope.problems:
        detail = f"From the start: {some(envelope.problems)}."
        return Finding("warning", "No certificate covers this run", detail)
    if left and event:
        detail = sentence(event)
        if metrics.missing:
            detail += " It may have left earlier, unrecorded."
        detail += " The certificate says nothing from then on."
        return Finding("warning", f"The run left its certificate at {left.time:.2f} s", detail)
    if not envelope.inside:
        seen = "Nothing recorded is outside it, but " * bool(record.scenario)
        detail = sentence(seen + "; ".join(envelope.unchecked))
        summary = "Whether a certificate held cannot be told"
        return Finding("unknown", summary, detail, minor=not record.scenario)
    longest = metrics.extreme("longest_dropout") or (0, 0)
    most = "any number" if envelope.any_outage else envelope.max_dropouts
    detail = (
        f"The longest outage was {count(longest[0], 'beacon')}, and {most} in a row are "
        "certified. No limit acted, and every follower kept to the plain law."
    )
    return Finding("good", "The run stayed inside its certificate", detail)


def _as_measured(metrics: Metrics) -> Finding:
    envelope = metrics.certificate
    if envelope.problems:
        detail = sentence(some(envelope.problems))
        return Finding("warning", "The certificate's assumptions did not hold", detail)
    if envelope.unchecked:
        summary = "Whether the certificate's assumptions held cannot be told"
        return Finding("unknown", summary, sentence(some(envelope.unchecked)))
    names = ", ".join(dict.fromkeys(each.name for each in metrics.assumptions))
    detail = f"These were checked for each car: {names}."
    return Finding("good", "The certificate's assumptions held as far as measured", detail)

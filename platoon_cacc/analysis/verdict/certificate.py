"""What a verdict says of the certificate."""

from __future__ import annotations

from collections.abc import Iterator

from platoon_cacc.analysis.envelope import Envelope, FirstLink
from platoon_cacc.analysis.metrics import Metrics
from platoon_cacc.analysis.record import RunRecord
from platoon_cacc.analysis.text import some
from platoon_cacc.analysis.verdict.finding import Finding, sentence
from platoon_cacc.core.control.modes import Mode
from platoon_cacc.core.words import count
from platoon_cacc.scenario.coverage import ONLY_NOISY


def findings(record: RunRecord, metrics: Metrics) -> Iterator[Finding]:
    if record.assumptions:
        yield _as_measured(record, metrics)
    elif record.scenario or any(vehicle.mode for vehicle in record.vehicles):
        yield _as_set_up(record, metrics)


def _as_set_up(record: RunRecord, metrics: Metrics) -> Finding:
    envelope = metrics.certificate
    noisy = envelope.problems == (ONLY_NOISY,)
    if envelope.problems and not noisy:
        detail = f"From the start: {some(envelope.problems)}."
        return Finding("warning", "No certificate covers this run", detail)
    noise = f" {sentence(ONLY_NOISY)}" * noisy
    if envelope.left_at:
        return _left(record, metrics, noise)
    if not envelope.inside_apart_from_noise:
        seen = "Nothing recorded is outside it, but " * bool(record.scenario)
        detail = sentence(seen + "; ".join(envelope.unchecked)) + noise
        summary = "Whether a certificate held cannot be told"
        return Finding("unknown", summary, detail, minor=not record.scenario)
    longest = metrics.extreme("longest_dropout") or (0, 0)
    most = "any number" if envelope.any_outage else envelope.max_dropouts
    detail = (
        f"The longest outage was {count(longest[0], 'beacon')}, and {most} in a row are "
        "certified. No limit acted, and every follower kept to the plain law."
    )
    if noisy:
        detail += " The bound is on what the car ahead causes; sensor noise comes on top of it."
        return Finding("good", "The run is certified apart from the noise", detail)
    return Finding("good", "The run stayed inside its certificate", detail)


def _left(record: RunRecord, metrics: Metrics, more: str) -> Finding:
    left = metrics.certificate.left_at
    assert left is not None
    detail = sentence(f"{record.who(left.vehicle)} {left.cause}")
    if metrics.missing:
        detail += " It may have left earlier, unrecorded."
    detail += _course(record, metrics.certificate) + more
    return Finding("warning", f"The run left its certificate at {left.time:.2f} s", detail)


def _course(record: RunRecord, envelope: Envelope) -> str:
    """How much of the run the certified law drove, and under which further certificates."""
    if (share := envelope.certified_share) is None:
        return ""
    text = f" The certified law drove for {_percent(share)} of the followers' engaged time"
    if envelope.standing_share:
        text += f", and they stood for {_percent(envelope.standing_share)}"
    text += "; the certificate says nothing of the rest." if share < 1 else "."
    changes = [
        f"from {each.time:.2f} s {record.who(each.vehicle)} held a time gap of "
        f"{each.time_gap:g} s, which is certified for "
        + ("any outage" if each.any_outage else f"Δ = {each.max_dropouts}")
        for each in envelope.changes
    ]
    text += f" {sentence(some(changes))}" if changes else ""
    return text + "".join(first_link_text(record, each) for each in envelope.first_links)


def first_link_text(record: RunRecord, link: FirstLink) -> str:
    return " " + sentence(
        f"{record.who(link.vehicle)} followed a car that was driven by hand, and that link has a "
        f"bound of its own: a gain of up to {link.gain:g}"
    )


def _percent(share: float) -> str:
    """Neither 0% nor 100% unless it is that."""
    return f"{min(max(share, 0.001), 0.999):.1%}" if 0 < share < 1 else f"{share:.0%}"


def _as_measured(record: RunRecord, metrics: Metrics) -> Finding:
    envelope = metrics.certificate
    course, left = _course(record, envelope), envelope.left_at
    if envelope.problems:
        detail = sentence(some(envelope.problems))
        if left:
            detail += f" At {left.time:.2f} s {record.who(left.vehicle)} {left.cause}."
        return Finding("warning", "The certificate's assumptions did not hold", detail + course)
    if left:
        return _left(record, metrics, "")
    engaged = any((vehicle.mode.value != Mode.OFF).any() for vehicle in record.vehicles)
    if envelope.unchecked or envelope.certified_share == 0 or not engaged:
        summary = "Whether the certificate's assumptions held cannot be told"
        detail = some(envelope.unchecked) if envelope.unchecked else "no follower drove engaged"
        return Finding("unknown", summary, sentence(detail) + course)
    names = ", ".join(dict.fromkeys(each.name for each in metrics.assumptions))
    detail = f"These were checked for each car: {names}.{course}"
    return Finding("good", "The certificate's assumptions held as far as measured", detail)

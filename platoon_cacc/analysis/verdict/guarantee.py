"""What a verdict says of the collision guard's guarantee."""

from __future__ import annotations

from collections.abc import Iterator

from platoon_cacc.analysis.guarantee import NO_GUARD, first_lapse, is_known
from platoon_cacc.analysis.metrics import Metrics
from platoon_cacc.analysis.record import RunRecord
from platoon_cacc.analysis.verdict.finding import Finding, sentence


def findings(record: RunRecord, metrics: Metrics) -> Iterator[Finding]:
    """A guarantee that held is no finding of its own; see `if_held`."""
    left = metrics.guarantee.left_at
    if left and left.cause == NO_GUARD:
        yield Finding("warning", "No collision guard ran", "The plain law has none.", minor=True)
    elif left:
        who = record.who(left.vehicle)
        detail = sentence(f"{who} {left.cause}")
        detail += " It may have lapsed earlier, unrecorded." * bool(record.missing)
        detail += " While an assumption fails, the guard's proof does not rule out a collision."
        summary = f"The collision guarantee lapsed for {who} at {left.time:.2f} s"
        yield Finding("warning", summary, detail)
    elif metrics.guarantee.held is None and any(each.mode for each in record.vehicles):
        detail = "No lapse was recorded, but the record lacks the settings or some of the reports."
        summary = "Whether the collision guarantee held cannot be told"
        yield Finding("unknown", summary, detail, minor=True)


def if_held(record: RunRecord, metrics: Metrics) -> str:
    """A sentence for a run without a collision, or nothing."""
    return f" The collision guarantee {held_text(record)}." if metrics.guarantee.held else ""


def held_text(record: RunRecord) -> str:
    """No real car can see its own sensors' errors, or check the settings that it was given."""
    return "held throughout" + ", as far as the cars could tell" * (not record.ground_truth)


def before_collision(record: RunRecord, number: int, time: float) -> str:
    """A sentence on that car's own guarantee, or nothing if the record cannot tell."""
    left = first_lapse(record, number) if number else None
    if left and left.cause == NO_GUARD:
        return " It had no collision guard."
    if left and left.time <= time:
        return f" Its collision guarantee had lapsed at {left.time:.2f} s: it {left.cause}."
    if not is_known(record, number):
        return ""
    text = " Its collision guarantee had not lapsed before"
    if not record.ground_truth:
        return f"{text}, as far as the car could tell."
    return f"{text}: please report this as a bug." if record.lockstep else f"{text}."

"""What a verdict says of a near miss, a stalled car and a platoon that came apart."""

from __future__ import annotations

from collections.abc import Iterator

from platoon_cacc.analysis.incident import Incident
from platoon_cacc.analysis.metrics import Metrics
from platoon_cacc.analysis.record import RunRecord
from platoon_cacc.analysis.verdict.finding import Finding, Tone, sentence
from platoon_cacc.core.words import count


def findings(record: RunRecord, metrics: Metrics) -> Iterator[Finding]:
    for kind, tell in (("near_miss", _near_miss), ("stalled", _stalled), ("apart", _apart)):
        yield from (tell(record, metrics, x) for x in metrics.incidents if x.kind == kind)


def _near_miss(record: RunRecord, metrics: Metrics, found: Incident) -> Finding:
    who, ahead = (
        record.who(found.vehicle),
        "a cut-in vehicle" if found.provoked else "the car ahead",
    )
    summary = f"A near miss: {who} came within {found.value:.2f} m of {ahead}"
    closest = metrics.extreme("gap_min", min)
    if record.ground_truth and closest and 0 < round(closest[0], 2) < round(found.value, 2):
        summary += f", and {record.who(closest[1])} within {closest[0]:.2f} m"
    detail = f"That was at {found.time:.2f} s; less than {found.expected:.2f} m counts."
    detail += " The gap is as measured, and the speeds bear it out." * (not record.ground_truth)
    return Finding("bad", summary, detail + _others(found))


def _stalled(record: RunRecord, _: Metrics, found: Incident) -> Finding:
    who = record.who(found.vehicle)
    detail = f"It stood for the last {found.value:,.1f} s of the run."
    detail += f" It {found.cause}." * bool(found.cause)
    detail += " The data cannot tell whether it was parked." * (not found.cause)
    summary = sentence(f"{who} stalled at {found.time:.1f} s while the car ahead drove on")
    return Finding("bad", summary[:-1], detail + _others(found))


def _apart(record: RunRecord, _: Metrics, found: Incident) -> Finding:
    who, for_good = record.who(found.vehicle), found.end is None
    summary = f"The platoon came apart{' for a while' * (not for_good)} ahead of {who} "
    summary += f"at {found.time:.1f} s" + f": it {found.cause}" * bool(found.cause)
    detail = f"It fell up to {found.value:,.1f} m behind {record.who(found.vehicle - 1)}, and "
    detail += "did not close up again." if for_good else f"had closed up by {found.end:.1f} s."
    tone: Tone = "bad" if for_good and not found.provoked else "warning"
    return Finding(tone, summary, detail + _others(found))


def _others(found: Incident) -> str:
    more = found.followers - 1
    return f" The same happened to {count(more, 'other follower')}." if more else ""

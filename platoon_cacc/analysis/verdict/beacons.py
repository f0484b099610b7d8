"""What a verdict says of false beacons and false alarms."""

from __future__ import annotations

from collections.abc import Iterator

from platoon_cacc.analysis.detection import knows_the_truth, unexplained_alarms
from platoon_cacc.analysis.metrics import Metrics
from platoon_cacc.analysis.record import RunRecord
from platoon_cacc.analysis.verdict.finding import Finding, sentence
from platoon_cacc.core.words import count


def findings(record: RunRecord, metrics: Metrics) -> Iterator[Finding]:
    alarms = [
        (time, number)
        for number in range(len(record.vehicles))
        for time in unexplained_alarms(record, number)
    ]
    if alarms:
        time, number = min(alarms)
        first = f"{record.who(number)} distrusted its link at {time:.2f} s"
        if knows_the_truth(record):
            detail = sentence(f"{first}, though the beacons were honest")
            yield Finding("warning", count(len(alarms), "false alarm"), detail)
        else:
            detail = sentence(f"{first}. The data cannot tell whether the beacons were false")
            yield Finding("warning", "Beacons contradicted the sensors", detail)
    if metrics.lies:
        yield _lies(record, metrics, " There was no false alarm." * (not alarms))


def _lies(record: RunRecord, metrics: Metrics, closing: str) -> Finding:
    total = len(metrics.lies)
    if record.scenario and record.scenario.run.plain:
        return Finding("warning", "False beacons were believed", "The plain law checks none.")
    slowest = metrics.extreme("detection_time")
    detail = ""
    if slowest:
        detail = f"{record.who(slowest[1])} named the lie {slowest[0]:.2f} s after it began"
        detail = sentence(detail + ", which was the longest wait" * (total > 1))
    if not (missed := [each for each in metrics.lies if each.detection_time is None]):
        within = f"within {slowest[0]:.2f} s" if slowest else ""
        return Finding("good", f"False beacons were named {within}", detail + closing)
    first = min(missed, key=lambda each: each.start)
    detail = (
        f"{'The first was' if len(missed) > 1 else 'It was'} the {first.kind} {first.field} sent "
        f"to {record.who(first.vehicle)} from {first.start:g} s. A lie that is near the truth, or "
        f"that the law does not hear, raises no alarm. {detail}"
    )
    summary = f"{len(missed):,} of {count(total, 'lie')} went unnamed"
    return Finding("warning", summary, detail.strip() + closing)

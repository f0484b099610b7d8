"""What a verdict says of amplification and overshoot."""

from __future__ import annotations

from collections.abc import Iterator

from platoon_cacc.analysis.amplification import steady_leader
from platoon_cacc.analysis.following import stranger_times, strings
from platoon_cacc.analysis.growth import Growth, moved_gaps, noisy
from platoon_cacc.analysis.metrics import Metrics
from platoon_cacc.analysis.overshoot import overshoots
from platoon_cacc.analysis.record import RunRecord
from platoon_cacc.analysis.verdict.certificate import first_link_text
from platoon_cacc.analysis.verdict.finding import Finding, sentence
from platoon_cacc.core.words import count


def findings(record: RunRecord, metrics: Metrics) -> Iterator[Finding]:
    yield _growth(record, metrics)
    if not any(each.kind in ("slow", "fast") for each in metrics.incidents):
        yield from _overshoot(record, metrics)


def _growth(record: RunRecord, metrics: Metrics) -> Finding:
    growth = metrics.growth
    if growth is None:
        return Finding("unknown", "Amplification cannot be told", _why_not(record))
    by_omega = growth.measure == "omega"
    detail = _by_omega(record, metrics, growth) if by_omega else _by_speed(record, growth)
    if growth.pairs < (followers := len(metrics.vehicles) - record.has_leader):
        reasons = {
            "was not logged": not record.has_leader or len(strings(record)) > 1,
            "was a stranger": any(stranger_times(record, n) for n in range(len(record.vehicles))),
            "was hardly disturbed while they followed it": True,
        }
        detail += (
            f" Only {growth.pairs:,} of {count(followers, 'follower')} "
            f"{'has' if growth.pairs == 1 else 'have'} a ratio: for the others, the car ahead "
            f"{', or '.join(reason for reason, applies in reasons.items() if applies)}."
        )
    if growth.amplifying:
        links = (each for each in metrics.certificate.first_links if each.vehicle == growth.vehicle)
        detail += "".join(first_link_text(record, each) for each in links)
        return Finding("bad", "Disturbances grew along the string", detail)
    detail += " One run does not prove string stability."
    if not by_omega or growth.explained_by:
        where = "run" if by_omega else "log"
        return Finding("unknown", f"No clear amplification in this {where}", detail)
    return Finding("good", "No amplification of the control input in this run", detail)


def _why_not(record: RunRecord) -> str:
    logged = [bool(each.speed.known()) for each in record.vehicles]
    pairs = zip(logged, logged[1:], record.vehicles[1:], strict=False)
    if not any(one and other and vehicle.behind_previous for one, other, vehicle in pairs):
        return "No two cars in a row were recorded."
    if steady_leader(record):
        return "The leader's speed hardly changed, so there was nothing to pass on."
    return "No car was disturbed enough while the next one followed it."


def _by_omega(record: RunRecord, metrics: Metrics, growth: Growth) -> str:
    digits = next((n for n in range(3, 9) if round(growth.largest - growth.limit, n - 1)), 9)
    text = (
        f"From car to car, the L2 norm of the control input ω changed by a factor of up to "
        f"{growth.largest:.{digits}f}, at {record.who(growth.vehicle)}; the bound is "
        f"{growth.limit:.{digits}f}."
    )
    if growth.explained_by:
        causes = " and ".join(", ".join(growth.explained_by).rsplit(", ", 1))
        text += f" But that comes from {causes}: beyond it, acceleration over 1 s did not grow."
    elif growth.amplifying and metrics.certificate.inside:
        text += " The certificate should rule this out: please report it as a bug."
    elif growth.amplifying and record.missing:
        text += " An incomplete record can also raise the ratio."
    elif growth.amplifying and (noisy(record) or moved_gaps(record)):
        text += " Their accelerations grew too, by more than noise or a change of gap explains."
    return text


def _by_speed(record: RunRecord, growth: Growth) -> str:
    text = (
        f"From car to car, the standard deviation of speed changed by a factor of up to "
        f"{growth.largest:.2f}, at {record.who(growth.vehicle)}"
    )
    if growth.ends and growth.ends[1] - growth.ends[0] > 1:
        first, last = map(record.who, growth.ends)
        text += f", and by {growth.end_to_end:.2f} from {first} to {last}"
    text += f"; above {growth.limit:g} counts as growth."
    if growth.aligned is not None and not growth.amplifying:
        text += (
            " But that comes from noise, or from the cars doing the same thing one after another: "
            f"with the noise and delay taken out, the factor is at most {growth.aligned:.2f}."
        )
    return (
        f"{text} This measure stands in for the ratio of control inputs, which the data do not "
        "give. It describes this drive only, and a large change of speed that all cars share "
        "pulls it towards 1."
    )


def _overshoot(record: RunRecord, metrics: Metrics) -> Iterator[Finding]:
    found, parts, growth = overshoots(record, metrics), [], metrics.growth
    if not found:
        return
    for each in found:
        again = each is not found[0] and each.vehicle == found[0].vehicle
        who = "" if again else f"{record.who(each.vehicle)} went "
        where = "above the leader's top" if each.sign > 0 else "below the leader's lowest"
        parts.append(f"{who}{each.excess:.2f} m/s {where} speed")
    detail, grew = sentence(", and ".join(parts)), any(each.grew for each in found)
    if moved_gaps(record):
        detail, grew = f"{detail} Opening or closing a gap takes a difference in speed.", False
    elif growth and growth.measure == "omega" and not growth.amplifying:
        detail += " The bound on ω limits a disturbance's energy, not its peaks."
    summary = "Speed overshoot grew along the string" if grew else "Followers overshot the leader"
    # "No amplification" must not stand alone over a plot in which the peaks grow.
    yield Finding("warning", summary, detail, minor=not (grew and growth and not growth.amplifying))

"""Re-check a stored certificate with plain linear algebra. No solver is imported."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.tuning import first_link, paper
from platoon_cacc.tuning.attacks import breaks
from platoon_cacc.tuning.model import beyond_model, build_model
from platoon_cacc.tuning.proofs import unpack
from platoon_cacc.tuning.robust import prover as robust
from platoon_cacc.tuning.robust.pair import Pair
from platoon_cacc.tuning.settings import MAX_OUTAGE
from platoon_cacc.tuning.storage import unproved
from platoon_cacc.tuning.stretches import Stretches
from platoon_cacc.tuning.tail import covers_the_rest

Stored = Mapping[str, Sequence[float]]


def check(certificate: Certificate, proof: Stored) -> list[str]:
    """Why `proof` does not bear out the claim; empty if it does. The digest plays no part."""
    claim, loop = certificate, certificate.loop()
    most, broken_at, shown = claim.max_dropouts, claim.broken_at, True
    if claim.any_outage and claim.method != "exact":
        return ["only the exact method can prove outages of every length"]
    if claim.method == "paper":
        if loop.beyond_paper() or claim.first_link_gain or broken_at is not None:
            return ["the paper's method can model only the paper's loop, and shows no attack"]
        proved = paper.holds(claim.kp, claim.kd, loop, most, proof)
    elif claim.method == "robust":
        if not loop.control_period or loop.law != "ploeg":
            return ["the robust method needs a control period, and the paper's law"]
        pair = Pair.of(claim.kp, claim.kd, loop)
        proved = most <= MAX_OUTAGE and robust.holds(pair, most, proof)
        shown = broken_at is None or robust.shows(pair, broken_at, proof)
    elif obstacle := beyond_model(loop):
        return [obstacle]
    else:
        stretches = Stretches(build_model(claim.kp, claim.kd, loop))
        proved = (
            _proves_all(stretches, proof) if claim.any_outage else _proves(stretches, most, proof)
        )
        shown = broken_at is None or _shows(stretches, broken_at, proof.get("attack"))
    what = "any_outage" if claim.any_outage else f"max_dropouts = {most}"
    problems = [] if proved else [f"the stored matrices do not prove {what}"]
    if not shown:
        problems.append(f"the stored attack does not show broken_at = {broken_at}")
    if claim.first_link_gain and not first_link.holds(claim, proof):
        problems.append(
            f"the stored matrices do not prove first_link_gain = {claim.first_link_gain:g}"
        )
    return problems


def _proves(stretches: Stretches, dropouts: int, proof: Stored) -> bool:
    size, numbers = stretches.model.size - 1, proof.get("storage", ())
    if not numbers or len(numbers) % (size * (size + 1) // 2):
        return False
    if stretches.reach(dropouts) < dropouts:
        return False
    return not unproved(stretches.folded(range(dropouts + 1)), unpack(numbers, size)).any()


def _proves_all(stretches: Stretches, proof: Stored) -> bool:
    size, tail, after = stretches.model.size, proof.get("tail", ()), proof.get("tail_after", ())
    if (
        len(tail) != size * (size + 1) // 2
        or len(after) != 1
        or after[0] not in range(MAX_OUTAGE + 1)
    ):
        return False
    losses = int(after[0])
    return _proves(stretches, losses, proof) and covers_the_rest(
        stretches, unpack(proof["storage"], size - 1), unpack(tail, size)[0], losses
    )


def _shows(stretches: Stretches, broken_at: int, losses: Sequence[float] | None) -> bool:
    if not losses or not all(count >= 0 and float(count).is_integer() for count in losses):
        return False
    return max(losses) == broken_at and breaks(stretches, tuple(map(int, losses)))

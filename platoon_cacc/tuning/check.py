"""Re-check a stored certificate with plain linear algebra. No solver is imported."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.tuning import paper
from platoon_cacc.tuning.attacks import breaks
from platoon_cacc.tuning.model import build_model
from platoon_cacc.tuning.proofs import unpack
from platoon_cacc.tuning.storage import unproved
from platoon_cacc.tuning.stretches import Stretches


def check(certificate: Certificate, proof: Mapping[str, Sequence[float]]) -> list[str]:
    """Why `proof` does not bear out the claim; empty if it does. The digest plays no part."""
    claim, loop = certificate, certificate.loop()
    failed = f"the stored matrices do not prove max_dropouts = {claim.max_dropouts}"
    if (loop.actuator_delay or loop.link_delay) and not loop.control_period:
        return ["a delay can be certified only together with a control period"]
    if claim.method == "paper":
        if loop.control_period or claim.broken_at is not None:
            return ["the paper's method cannot model a control period, or show an attack"]
        return [] if paper.holds(claim.kp, claim.kd, loop, claim.max_dropouts, proof) else [failed]
    stretches = Stretches(build_model(claim.kp, claim.kd, loop))
    problems = []
    if not _proves(stretches, claim.max_dropouts, proof.get("storage", ())):
        problems.append(failed)
    if claim.broken_at is not None and not _shows(stretches, claim.broken_at, proof.get("attack")):
        problems.append(f"the stored attack does not show broken_at = {claim.broken_at}")
    return problems


def _proves(stretches: Stretches, dropouts: int, numbers: Sequence[float]) -> bool:
    size = len(stretches.model.A) - 1
    if not numbers or len(numbers) % (size * (size + 1) // 2):
        return False
    if stretches.reach(dropouts) < dropouts:
        return False
    return not unproved(stretches.folded(range(dropouts + 1)), unpack(numbers, size)).any()


def _shows(stretches: Stretches, broken_at: int, losses: Sequence[float] | None) -> bool:
    if not losses or not all(count >= 0 and float(count).is_integer() for count in losses):
        return False
    return max(losses) == broken_at and breaks(stretches, tuple(map(int, losses)))

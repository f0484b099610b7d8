"""No claim without its proof. Every certificate that is read from outside passes `established`."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from platoon_cacc.core.control.certificate import UNPROVED, Certificate
from platoon_cacc.core.control.setup import UNCERTIFIED_DROPOUTS
from platoon_cacc.core.errors import InputError, RunError
from platoon_cacc.scenario.document import Entry, build, parse_document, typed
from platoon_cacc.scenario.gains import read_gains
from platoon_cacc.scenario.names import shipped_file, shipped_names
from platoon_cacc.scenario.proving import Proof, Proving


class Claim(NamedTuple):
    """`warning` says why the certificate is not the one that was given."""

    certificate: Certificate | None
    proof: Proof
    warning: str = ""


def established(certificate: Certificate | None, proof: Mapping[str, tuple[float, ...]]) -> Claim:
    """The certificate, if `proof` bears it out. Otherwise what can be proved for its loop.

    If that is nothing, the certificate is marked as unproved. It then speaks for no loop, as an
    edited one does not, but the guard still plans with its ranges. Each is checked once a process.
    """
    if certificate is None or certificate.differences():
        return Claim(certificate, {})
    return _established(certificate, tuple(proof.items()))


def read_claim(entries: Mapping[str, Entry]) -> Claim:
    """From the keys `certificate` and `proof`."""
    if (claim := entries.get("certificate")) is None or claim.value is None:
        return Claim(None, {})
    certificate = build(Certificate, claim.mapping("certificate"), "certificate", claim.place)
    proof = entries["proof"].mapping("proof") if "proof" in entries else {}
    return established(certificate, read_proof(proof))


def parse_claim(text: str, source: str) -> Claim:
    """From the text of a `Proved`."""
    return read_claim(parse_document(text, source).mapping("a certificate"))


def read_proof(entries: Mapping[str, Entry]) -> Proof:
    return {
        key: tuple(map(float, typed(tuple[float, ...], entry, f"proof.{key}")))
        for key, entry in entries.items()
    }


def outages_text(certificate: Certificate) -> str:
    return "any outage" if certificate.any_outage else f"Δ = {certificate.max_dropouts}"


@functools.lru_cache(maxsize=256)
def _established(claim: Certificate, stored: tuple[tuple[str, tuple[float, ...]], ...]) -> Claim:
    for proof in [dict(stored)] if stored else _shipped_proofs(claim):
        if _holds(claim, proof):
            return Claim(claim, proof)
    flaw = "the certificate's proof does not hold" if stored else "the certificate has no proof"
    try:
        fresh, proof, _ = Proving(claim).result()
    except (RunError, OSError) as error:
        # What is left of Δ can only lower the trust in the link, as for any uncertified loop.
        least = min(claim.max_dropouts, UNCERTIFIED_DROPOUTS)
        left = replace(claim, max_dropouts=least, broken_at=None, any_outage=False, digest=UNPROVED)
        left = replace(left, first_link_gain=None)
        return Claim(left, {}, f"{flaw}, and its loop cannot be certified afresh: {error}")
    if not stored and _holds(claim, proof):  # files of earlier releases hold no proof
        return Claim(claim, proof)
    return Claim(fresh, proof, f"{flaw}, so its loop is certified afresh: {outages_text(fresh)}")


def _holds(claim: Certificate, proof: Proof) -> bool:
    """The attack is left to `certify --check`, since no run relies on it."""
    from platoon_cacc.tuning.check import check

    try:
        return not check(replace(claim, broken_at=None), proof)
    except (InputError, ValueError):  # a loop that no proof could be about
        return False


def _shipped_proofs(claim: Certificate) -> Iterator[Proof]:
    for name in shipped_names("gains"):
        if (file := read_gains(shipped_file(name, "gains"))).certificate == claim:
            yield dict(file.proof)

"""Proves one certificate's loop afresh, as the child process that `scenario.proving` starts.

It reads a certificate as a line of JSON. It writes the new `certificate` and its checked `proof` as
JSON, or else exits with the reason. It ends as soon as its standard input is closed.
"""

from __future__ import annotations

import json
import os
import sys
import threading
from dataclasses import replace
from typing import Any

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.errors import InputError, RunError
from platoon_cacc.tuning import first_link
from platoon_cacc.tuning.certify import certify
from platoon_cacc.tuning.check import check
from platoon_cacc.tuning.settings import MAX_OUTAGE, ProofSettings


def prove(claim: Certificate) -> dict[str, Any]:
    """The slow proofs are tried only if the claim may need them."""
    limit = min(max(claim.max_dropouts, ProofSettings.search_limit), MAX_OUTAGE)
    for effort in ("quick", "full"):
        settings = ProofSettings(method=claim.method, effort=effort, search_limit=limit)
        result = certify(claim.kp, claim.kd, claim.loop(), settings)
        broken = result.broken_at is not None and result.broken_at <= claim.max_dropouts
        if broken or (result.certificate and result.certificate.max_dropouts >= claim.max_dropouts):
            break
    if result.max_dropouts is not None and claim.first_link_gain:
        gain, more = first_link.prove(claim.kp, claim.kd, result.loop, result.max_dropouts) or (
            None,
            {},
        )
        result = replace(result, first_link_gain=gain, proof=result.proof | more)
    if result.certificate is None:
        raise RunError(result.reason)
    if problems := check(result.certificate, result.proof):
        raise RunError(problems[0])
    return {"certificate": result.certificate.stated(), "proof": result.proof}


def _end_with_the_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def main() -> None:
    claim = Certificate(**json.loads(sys.stdin.readline()))
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    try:
        print(json.dumps(prove(claim)))
    except ImportError as error:
        sys.exit(f"the solver {error.name} is not installed")
    except (InputError, RunError) as error:
        sys.exit(str(error))

"""What a file with a user's own law imports. docs/laws.md describes it."""

from platoon_cacc.core.control.laws.interface import Heard, Inputs, Law

__all__ = ["Heard", "Inputs", "Law"]

"""The arithmetic that the compiled code shares, beyond what Python has built in."""

from typing import Annotated, TypeAlias

Bits: TypeAlias = Annotated[int, "unsigned"]  # from 0 to 2⁶⁴ - 1


def bits(value: int) -> Bits:
    """The lowest 64 bits. Compiled, this is the machine's own wrap-around."""
    return value & 0xFFFFFFFFFFFFFFFF


def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)

"""The arithmetic that the compiled code shares, beyond what Python has built in."""

from typing import Annotated, TypeAlias

Bits: TypeAlias = Annotated[int, "unsigned"]  # from 0 to 2⁶⁴ - 1


def bits(value: int) -> Bits:
    """The lowest 64 bits. Compiled, this is the machine's own wrap-around."""
    return value & 0xFFFFFFFFFFFFFFFF


# A node runs these a hundred times a tick, and Python's own `max` and `min` take thrice as long.
def larger(one: float, other: float) -> float:
    return other if other > one else one


def smaller(one: float, other: float) -> float:
    return other if other < one else one


def clip(value: float, low: float, high: float) -> float:
    value = low if low > value else value
    return high if high < value else value

"""Lists and ranges of numbers, as users type them after a flag."""

from __future__ import annotations

import re
from typing import Any

from platoon_cacc.core.errors import InputError
from platoon_cacc.scenario.document import Entry, typed


def parse_values(word: str, place: str, most: int, kind: type = float) -> list[Any]:
    """The numbers of `0.5`, `0.5,0.7` or `0.4:1.1:0.1`, as given. An error starts with `place`.

    A range includes its end. One of whole numbers may leave out a step of 1.
    """
    if kind is float and re.fullmatch(r"\d+,\d+", word):
        raise InputError(f"{place}: {word!r} could be one number or two; write decimal points")
    values: list[Any] = []
    for part in word.split(","):
        numbers = _numbers(part, place, kind)
        if len(numbers) == 1:
            numbers += [numbers[0], 1]
        elif len(numbers) == 2 and kind is int:
            numbers.append(1)
        if len(numbers) != 3:
            raise InputError(f"{place}: a range is START:STOP:STEP, not {part!r}")
        start, stop, step = numbers
        if step <= 0 or stop < start:
            raise InputError(f"{place}: a range must rise, with a step above 0")
        if len(values) + (steps := (stop - start) / step + 1e-9) >= most:
            raise InputError(f"{place}: the range has more than {most:,} values, the limit")
        values += [start, *(round(start + n * step, 12) for n in range(1, int(steps) + 1))]
    return values


def parse_span(word: str, place: str) -> tuple[float, float]:
    """The ends of `LOW:HIGH`. A single number is both ends."""
    numbers = _numbers(word, place, float)
    if len(numbers) > 2 or numbers[0] > numbers[-1]:
        raise InputError(f"{place}: give one number or LOW:HIGH, the lower first, not {word!r}")
    return numbers[0], numbers[-1]


def _numbers(text: str, place: str, kind: type) -> list[Any]:
    return [typed(kind, Entry(each, place), "each value") for each in text.split(":")]

"""Finds a table's time, and refuses to guess it from a counter or from clocks that disagree."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.description import Description
from platoon_cacc.data.tables.names import OTHER_QUANTITY
from platoon_cacc.data.tables.quantities import ASSUMED, moments
from platoon_cacc.data.tables.table import Table
from platoon_cacc.data.units import TIME

_ASK = "name the time with --time-column, or give --sample-period or --frame-rate"


def find_time(table: Table, told: Description, taken: Collection[int] = ()) -> int | None:
    """The column of times or frame numbers; None if the rows are to be counted."""
    if told.time_column:
        return table.named(told.time_column, "--time-column")
    if told.period:
        return table.column_called({"frame", "frame id", "frame no", "frame number"})
    filled = table.filled()
    free = [i for i in filled if i not in taken]
    ranks = {i: rank for i in filled if (rank := table.names[i].time_rank) is not None}
    # A column that is named as the time but cannot be read does not make another one the time.
    only_two = len(free) + len(taken) == 2 and all(n.time_rank in (None, 3) for n in table.names)
    ranks = ranks or _unnamed(table, free, only_two)
    for i in list(ranks):
        ranks.pop(table.other_part(i) or -1, None)
    if not ranks:
        raise table.error(f"no column is named as a time ({table.listed()}); {_ASK}")
    # A column that moves on in every row beats one rounded to seconds or days.
    best = min(ranks, key=lambda i: (ranks[i] > 2, _repeats(table, i), ranks[i], i))
    time, how = _sampled(table, best, told.time_unit)
    counts = ASSUMED in how and _counts(table, best)
    others = [i for i in ranks if counts or ranks[i] == ranks[best]]
    if counts and not table.has_header:
        others = [i for i in free if _is_steady(_sampled(table, i)[0])]
    rivals = [i for i in others if how and i != best and _disagrees(time, *_sampled(table, i))]
    if rivals:
        listed = table.listed(sorted([best, *rivals]))
        raise table.error(f"several columns may be the time ({listed}); {_ASK}")
    # Published drive cycles count seconds from 0, or are two columns with no header.
    name, from_zero = table.names[best], table.sample(best)[0] in ("0", "0.0")
    if table.has_header:
        is_time = name.time_rank is not None or (from_zero and bool(name.words))
    else:
        is_time = from_zero or len(filled) == 2
    if counts and (not is_time or name.says(OTHER_QUANTITY)):
        raise table.error(f"{table.label(best)} may only count the rows; {_ASK}")
    return best


def _unnamed(table: Table, free: list[int], only_two: bool) -> dict[int, int]:
    """Ranks for columns whose names say nothing: a clock, the first column, or one of two."""
    unknown = [i for i in free if table.names[i].is_unknown and table.names[i].speed_rank is None]
    ranks = {i: 0 for i in unknown if ":" in table.sample(i)[0]}
    for i in unknown[:1]:
        time, how = _sampled(table, i)
        from_zero = table.sample(i)[0] in ("0", "0.0") or "Unix" in how
        first = i == table.filled()[0] or from_zero
        if only_two if table.has_header else first and (_rises(time) or _rises(-time)):
            ranks.setdefault(i, int(_counts(table, i)))
    return ranks


def _sampled(table: Table, index: int, unit: str | None = None) -> tuple[Array, str]:
    """The top of a column in seconds, and how it was read. Without a how, the unit is unknown."""
    for flag in (unit, "s"):
        with suppress(InputError):
            time, _, how = moments(table.top(index), flag)
            return time, how if flag == unit else ""
    return np.zeros(1), ""


def _repeats(table: Table, index: int) -> bool:
    return len(set(table.sample(index))) < len(table.sample(index)) / 2


def _counts(table: Table, index: int) -> bool:
    steps = np.diff(np.unique(_sampled(table, index, "s")[0]))
    whole = all(cell.removesuffix(".0").isdigit() for cell in table.top(index).cells)
    return bool(whole and len(steps) and np.median(steps) == 1)


def _rises(time: Array) -> bool:
    return bool(time[-1] > time[0] and np.sum(np.diff(time) < 0) <= max(1, len(time) / 20))


def _is_steady(time: Array) -> bool:
    """As a clock is, and a distance from standstill is not."""
    steps = np.diff(np.unique(time))
    return bool(len(steps) and np.mean(np.abs(steps / np.median(steps) - 1) < 0.5) > 0.8)


def _disagrees(time: Array, other: Array, how: str) -> bool:
    """Whether `other` is a clock too, and one that runs at another pace."""
    if len(other) < 0.9 * len(time) or not _rises(other) or not np.ptp(time):
        return False
    sizes = [1.0] if how else [size for size, _ in TIME.units.values()]
    step, its_step = (np.diff(np.unique(each)).min() for each in (time, other))
    return all(
        abs(np.ptp(time) - np.ptp(other) * size) > 0.05 * np.ptp(time) + max(step, its_step * size)
        for size in sizes
    )

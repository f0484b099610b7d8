"""Makes long runs and long platoons small enough to draw, without losing their extremes."""

from __future__ import annotations

import numpy as np

from platoon_cacc.analysis.metrics import Metrics
from platoon_cacc.analysis.record import Series
from platoon_cacc.analysis.signals import holes
from platoon_cacc.core.arrays import Array


def thinned(series: Series, buckets: int, span: tuple[float, float] | None = None) -> Series:
    """The lowest and the highest sample of each stretch, in order, with NaN across holes.

    The stretches divide `span`, or else the whole series. One sample past each end is kept.
    """
    if span:
        first, last = np.searchsorted(series.time, span)
        series = Series(*(each[max(0, first - 1) : last + 1] for each in series))
    time, value = series.time, np.ascontiguousarray(series.value, dtype=float)
    broken = holes(series)
    if not (finite := np.isfinite(value)).all():
        known = np.flatnonzero(finite)
        time, value, broken = time[known], value[known], broken[known[:-1]] | (np.diff(known) > 1)
    if len(time) < 2:
        return Series(time, value)
    start, end = span or (time[0], time[-1])
    after, rows = np.flatnonzero(broken) + 1, np.arange(len(time))
    if (width := (end - start) / buckets) > 2 * series.period and len(time) > 100:
        after = after[time[after] - time[after - 1] > width]
        edges = np.searchsorted(time, np.linspace(start, end, buckets + 1)[1:-1])
        kept = np.zeros(len(time), bool)
        kept[np.concatenate((_extremes(edges, value), after - 1, after, [0, -1]))] = True
        rows = rows[kept]
    places, middles = np.searchsorted(rows, after), (time[after - 1] + time[after]) / 2
    return Series(np.insert(time[rows], places, middles), np.insert(value[rows], places, np.nan))


def _extremes(edges: Array, value: Array) -> Array:
    starts = np.append(0, edges)
    sizes, found = np.diff(starts, append=len(value)), []
    starts, sizes = starts[sizes > 0], sizes[sizes > 0]
    for pick in (np.minimum, np.maximum):
        rows = np.flatnonzero(value == np.repeat(pick.reduceat(value, starts), sizes))
        found.append(rows[np.searchsorted(rows, starts)])
    return np.concatenate(found)


def merged(classes: Array, columns: int) -> Array:
    """A picture in at most so many columns."""
    size, columns = classes.shape[1], min(columns, classes.shape[1])
    return np.maximum.reduceat(classes, np.arange(columns) * size // columns, axis=1)


def pooled(series: Series, edges: Array, pool: np.ufunc = np.fmax) -> Array:
    """The largest value between each two edges. A cell between two samples takes the earlier."""
    cells = np.full(len(edges) - 1, np.nan)
    if not series:
        return cells
    value = np.asarray(series.value, dtype=float)
    first = np.searchsorted(series.time, edges[:-1] - 1e-9)
    filled = first < np.append(first[1:], len(value))
    cells[filled] = pool.reduceat(value, first[filled])
    if filled.all():
        return cells
    recent = (first > 0) & (edges[:-1] - series.time[first - 1] <= 1.5 * series.period)
    return np.where(~filled & recent, value[first - 1], cells)


def shown_vehicles(metrics: Metrics, most: int) -> list[int]:
    """Every vehicle if there is room; else both ends, the worst ones, and a spread of the rest."""
    total = len(metrics.vehicles)
    if total <= most:
        return list(range(total))
    worst = (
        metrics.extreme("collision_time", min),
        metrics.extreme("gap_min", min),
        metrics.extreme("speed_min", min),
        metrics.extreme("speed_max"),
        metrics.extreme("spacing_error_peak"),
    )
    chosen = {0, 1, total - 1, *(each[1] for each in worst if each)}
    if metrics.growth:
        chosen.add(metrics.growth.vehicle)
    chosen.update([each.vehicle for each in metrics.incidents if not each.provoked][:2])
    if metrics.certificate.left_at:
        chosen.add(metrics.certificate.left_at.vehicle)
    # A disturbance takes a time gap to pass each car, so in most runs it stays near the front.
    spread = np.geomspace(1, total - 1, max(0, most - len(chosen)) + 2).round().astype(int)
    return sorted(chosen | set(spread.tolist()))

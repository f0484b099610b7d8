"""Makes long runs and long platoons small enough to draw, without losing their extremes."""

from __future__ import annotations

import numpy as np

from platoon_cacc.analysis.metrics import Metrics
from platoon_cacc.analysis.record import Series
from platoon_cacc.analysis.signals import holes
from platoon_cacc.core.arrays import Array


def thinned(series: Series, buckets: int) -> Series:
    """The lowest and the highest sample of each stretch, in order, with NaN across holes."""
    time, value = series.time, np.asarray(series.value, dtype=float)
    if len(time) < 2:
        return Series(time, value)
    after = np.flatnonzero(holes(series) & (np.diff(time) > (time[-1] - time[0]) / buckets)) + 1
    rows = np.arange(len(time)) if len(time) <= 2 * buckets else _extremes(value, buckets)
    rows = np.unique(np.concatenate((rows, after - 1, after, [0, len(time) - 1])))
    breaks = np.searchsorted(rows, after)
    return Series(
        np.insert(time[rows], breaks, time[after]), np.insert(value[rows], breaks, np.nan)
    )


def _extremes(value: Array, buckets: int) -> Array:
    size = -(-len(value) // buckets)
    blocks = np.pad(value, (0, -len(value) % size), mode="edge").reshape(-1, size)
    unknown, first = np.isnan(blocks), np.arange(len(blocks)) * size
    lowest = first + np.where(unknown, np.inf, blocks).argmin(axis=1)
    highest = first + np.where(unknown, -np.inf, blocks).argmax(axis=1)
    return np.concatenate((lowest, highest))


def pooled(series: Series, edges: Array, pool: np.ufunc = np.fmax) -> Array:
    """The largest value between each two edges. A cell between two samples takes the earlier."""
    cells = np.full(len(edges) - 1, np.nan)
    if not series:
        return cells
    value = np.asarray(series.value, dtype=float)
    first = np.searchsorted(series.time, edges[:-1] - 1e-9)
    filled = first < np.append(first[1:], len(value))
    cells[filled] = pool.reduceat(value, first[filled])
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
    if metrics.certificate.left_at:
        chosen.add(metrics.certificate.left_at.vehicle)
    # A disturbance takes a time gap to pass each car, so in most runs it stays near the front.
    spread = np.geomspace(1, total - 1, max(0, most - len(chosen)) + 2).round().astype(int)
    return sorted(chosen | set(spread.tolist()))

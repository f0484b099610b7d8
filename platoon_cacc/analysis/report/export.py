"""Metrics and signals as tidy CSV, with units in the header. An unknown value is an empty cell."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from platoon_cacc.analysis import signals
from platoon_cacc.analysis.envelope import code_name
from platoon_cacc.analysis.metrics import Metrics
from platoon_cacc.analysis.record import RunRecord, Series
from platoon_cacc.analysis.text import cell
from platoon_cacc.core.control.modes import Mode
from platoon_cacc.data.files import replacing

UNITS = {
    "speed_min": "m/s",
    "speed_max": "m/s",
    "speed_std": "m/s",
    "distance": "m",
    "acceleration_min": "m/s^2",
    "acceleration_max": "m/s^2",
    "jerk_peak": "m/s^3",
    "gap_min": "m",
    "collision_time": "s",
    "time_to_collision_min": "s",
    "spacing_error_peak": "m",
    "amplification": "",
    "speed_amplification": "",
    "longest_dropout": "beacons",
    "beacons_lost": "",
    "fallback_time": "s",
    "emergencies": "",
    "mode_changes": "",
    "comfort": "",
    "harmless_overlap": "m",
    "detection_time": "s",
    "false_alarms": "",
}
_SIGNALS = {
    "speed": "m/s",
    "gap": "m",
    "position": "m",
    "acceleration": "m/s^2",
    "spacing_error": "m",
    "omega": "m/s^2",
}
_BLOCK = 20_000  # rows formatted at a time


def write_tables(
    records: Sequence[RunRecord], results: Sequence[Metrics], folder: Path
) -> list[Path]:
    """Write metrics.csv, and signals.csv or, for several runs, signals-1.csv and so on."""
    paths = [folder / "metrics.csv"]
    with replacing(paths[0]) as file:
        file.write(metrics_csv(results).encode())
    for place, record in enumerate(records, start=1):
        paths.append(folder / ("signals.csv" if len(records) == 1 else f"signals-{place}.csv"))
        write_signals(record, paths[-1])
    return paths


def metrics_csv(results: Sequence[Metrics]) -> str:
    """One row per run and vehicle."""
    lines = [",".join(["run", "vehicle", "name", *_headings(UNITS)])]
    for metrics in results:
        for number, vehicle in enumerate(metrics.vehicles):
            values = ("" if (x := getattr(vehicle, key)) is None else repr(x) for key in UNITS)
            lines.append(",".join([cell(metrics.name), str(number), cell(vehicle.name), *values]))
    return "\n".join(lines) + "\n"


def write_signals(record: RunRecord, path: Path) -> None:
    """One row per vehicle and sample of its speed. `analyze` reads the file back as a table."""
    header = ["time [s]", "vehicle", *_headings(_SIGNALS), "mode", "limited", "lost_in_a_row"]
    with replacing(path) as file:
        file.write((",".join(header) + "\n").encode())
        for number in range(len(record.vehicles)):
            for block in _rows(record, number):
                file.write(block.encode())


def _headings(units: dict[str, str]) -> list[str]:
    return [f"{key} [{unit}]" if unit else key for key, unit in units.items()]


def _rows(record: RunRecord, number: int) -> Iterator[str]:
    vehicle = record.vehicles[number]
    time = vehicle.speed.time
    outages = Series(vehicle.delivered.time, signals.outage_lengths(vehicle.delivered))
    numbers = np.column_stack([signals.sampled(getattr(vehicle, key), time) for key in _SIGNALS])
    counts = np.column_stack([signals.held(vehicle.limited, time), signals.held(outages, time)])
    modes = np.nan_to_num(signals.held(vehicle.mode, time), nan=-1).astype(int)
    names = {code: code_name(Mode, code) if code >= 0 else "" for code in np.unique(modes).tolist()}
    template = f"%.12g,{number}," + "%.10g," * len(_SIGNALS) + "%s,%.0f,%.0f\n"
    for start in range(0, len(time), _BLOCK):
        block = (each[start : start + _BLOCK].tolist() for each in (time, numbers, modes, counts))
        rows = (template % (t, *x, names[m], *c) for t, x, m, c in zip(*block, strict=True))
        yield "".join(rows).replace("nan", "")

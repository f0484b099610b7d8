"""A sweep's table on disk. It grows as runs finish, so it is also what a sweep resumes from."""

from __future__ import annotations

import csv
import fcntl
import io
import json
import math
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.files import guarded, unguarded, write_text
from platoon_cacc.scenario.dump import FORMAT_VERSION

COLUMNS: dict[str, type] = {
    "run": int,
    "gains": str,
    **dict.fromkeys(("kp", "kd", "time_gap", "tau", "actuator_delay", "link_delay"), float),
    **dict.fromkeys(("dropouts", "seed", "stable", "max_dropouts", "certified"), int),
    **dict.fromkeys(("amplification", "gap_min"), float),
    "collisions": int,
    "spacing_error_peak": float,
    "longest_dropout": int,
    "fallback_time": float,
    "law": str,
    "held_time_gap": float,
    "law_failed": int,
    "certified_apart_from_noise": int,
    **dict.fromkeys(("flow", "mean_time_gap"), float),
}

Row = dict[str, Any]


class SweepTable:
    """`folder/sweep.csv`, and `folder/sweep.json`, which says which sweep it belongs to.

    `identity` gives that file's content in a format version. The same sweep in an earlier version
    was run under another supervisor, so its files move to a folder, which `set_aside` then names.
    """

    def __init__(self, folder: Path, identity: Callable[[int], dict[str, Any]]) -> None:
        self.path = folder / "sweep.csv"
        self.rows: dict[int, Row] = {}
        self.set_aside: Path | None = None
        self._identity = identity

    def __enter__(self) -> SweepTable:
        folder = self.path.parent
        self._lock = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self._lock)
            raise InputError(f"{folder}: another sweep is running in this folder") from None
        try:
            self._resume(folder / "sweep.json")
        except BaseException:
            os.close(self._lock)
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._rewrite()
        os.close(self._lock)

    def add(self, rows: list[Row]) -> None:
        self.rows |= {row["run"]: row for row in rows}
        with self.path.open("a", encoding="utf-8") as file:
            file.write(_lines(rows))

    def _resume(self, label: Path) -> None:
        wanted = self._label(FORMAT_VERSION)
        found = label.read_text("utf-8", "replace") if label.is_file() else None
        if found == wanted and not self._lacks_columns():
            self._read()
        elif found and (version := self._earlier_version(found)):
            self._move_to(label.parent / f"version_{version}")
        elif label.exists() or self.path.exists():
            raise InputError(
                f"{label.parent} holds a different sweep, and results are never overwritten"
            )
        write_text(label, wanted)
        self._rewrite()

    def _label(self, version: int) -> str:
        return json.dumps(self._identity(version), indent=1) + "\n"

    def _earlier_version(self, label: str) -> int | None:
        return next((n for n in range(1, FORMAT_VERSION + 1) if label == self._label(n)), None)

    def _lacks_columns(self) -> bool:
        """Then an earlier release wrote the table."""
        if not self.path.is_file():
            return False
        with self.path.open(encoding="utf-8", errors="replace") as file:
            header = file.readline()
        return header.endswith("\n") and _HEADER.startswith(header[:-1] + ",")

    def _move_to(self, folder: Path) -> None:
        """The label goes last, so that a kill in between leaves a folder that is still known."""
        names = [f"sweep.{kind}" for kind in ("png", "svg", "pdf", "csv", "json")]
        moves = [(folder.parent / name, folder / name) for name in names]
        moves = [(old, new) for old, new in moves if old.exists()]
        for _, new in moves:
            if new.exists():
                raise InputError(f"{new} exists, and results are never overwritten")
        try:
            folder.mkdir(exist_ok=True)
            for old, new in moves:
                old.rename(new)
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be moved: {error.strerror}") from None
        self.set_aside = folder

    def _read(self) -> None:
        text = self.path.read_text("utf-8", "replace") if self.path.exists() else _HEADER
        whole = text[: text.rfind("\n") + 1]  # a kill can leave half a line
        try:
            if not whole.startswith(_HEADER):
                raise ValueError
            for cells in csv.reader(io.StringIO(whole.removeprefix(_HEADER))):
                row = {
                    name: kind(unguarded(cell)) if cell else None
                    for (name, kind), cell in zip(COLUMNS.items(), cells, strict=True)
                }
                self.rows[int(cells[0])] = row
        except ValueError:
            raise InputError(
                f"{self.path} was changed, so the sweep cannot go on from it; move it away"
            ) from None

    def _rewrite(self) -> None:
        write_text(self.path, _HEADER + _lines(self.rows[run] for run in sorted(self.rows)))


_HEADER = ",".join(COLUMNS) + "\n"


def _lines(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [_cell(row.get(name)) for name in COLUMNS] for row in rows
    )
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return guarded(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value

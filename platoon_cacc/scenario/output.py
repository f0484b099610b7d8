"""The folder that holds the results of a job."""

from __future__ import annotations

import itertools
import os
import time
from pathlib import Path

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.files import write_text as write_text
from platoon_cacc.scenario.names import user_path

BAG_FOLDER, REPORT_FILE, SETTINGS_FILE = "bag", "report.html", "scenario.yaml"
OUTPUT_HELP = "Folder for the bag, the report and the settings. [default: a new one in runs/]"


def new_folder(wanted: str | Path | None, kind: str, products: tuple[str, ...]) -> Path:
    """Make the folder for a job's results: `wanted`, or else a new one under `runs/`.

    `wanted` may exist, but must not hold any of `products` yet.
    """
    try:
        if wanted is None:
            return _dated_folder(kind)
        folder = user_path(wanted)
        for name in products:
            if (folder / name).exists():
                raise InputError(f"{folder / name} exists, and results are never overwritten")
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot make the folder: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: the folder cannot be written to")
    return folder


def _dated_folder(kind: str) -> Path:
    stem = time.strftime(f"{kind}-%Y%m%d-%H%M%S")
    Path("runs").mkdir(exist_ok=True)
    for attempt in itertools.count(1):
        folder = Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        return folder
    raise AssertionError("unreachable")

"""An offline run on disk: `trace.npz`, a NumPy archive of the trace and its settings."""

from __future__ import annotations

import zipfile
import zlib
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from platoon_cacc.analysis.record import NOTHING, RunRecord, from_trace
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.world.trace import Trace
from platoon_cacc.data.files import replacing
from platoon_cacc.scenario.load import parse_scenario
from platoon_cacc.scenario.model import MAX_VEHICLE_STEPS

TRACE_FILE = "trace.npz"
FORMAT_VERSION = 1
_MAX_ARRAY_BYTES = 8 * MAX_VEHICLE_STEPS + 4096


def write_trace(path: Path, trace: Trace, settings: str) -> None:
    """`settings` is the run's `scenario_text`."""
    arrays = vars(trace) | {
        "format_version": np.array(FORMAT_VERSION),
        "settings": np.frombuffer(settings.encode(), dtype=np.uint8),
    }
    with (
        replacing(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, values, allow_pickle=False)


def read_trace(path: Path, name: str) -> RunRecord:
    try:
        with zipfile.ZipFile(path) as listing:
            if any(each.file_size > _MAX_ARRAY_BYTES for each in listing.infolist()):
                raise ValueError("it is larger than any run")
        with np.load(path, allow_pickle=False) as archive:
            if (version := int(archive["format_version"])) > FORMAT_VERSION:
                raise ValueError(f"it has format {version}, from a later release")
            settings = archive["settings"].tobytes().decode()
            has_lapses = "lapse" in archive  # a release before the proved guard stored none
            names = [each.name for each in fields(Trace) if has_lapses or each.name != "lapse"]
            arrays = {each: archive[each] for each in names}
            trace = Trace(**{"lapse": arrays["mode"]} | arrays)  # a stand-in, dropped below
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: not a trace as `simulate` saves it: {error.args[0]}") from None
    scenario = parse_scenario(settings, f"{path}: settings")
    steps, cars = scenario.steps, scenario.run.vehicles
    beacons = (steps - 1) // scenario.beacon_ticks
    shapes = {"time": (steps,), "beacon_time": (beacons,), "delivered": (beacons, cars)}
    for key, values in vars(trace).items():
        if values.shape != shapes.get(key, (steps, cars)) or values.dtype.kind not in "fiub":
            raise InputError(f"{path}: its array {key} does not fit its settings")
    record = from_trace(trace, scenario, name)
    vehicles = tuple(x if has_lapses else replace(x, lapse=NOTHING) for x in record.vehicles)
    return replace(record, vehicles=vehicles, recorded_settings=settings)

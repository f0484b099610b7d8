"""Adds what a published layout says about a table to what the user says."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.description import Description
from platoon_cacc.data.tables.names import Name
from platoon_cacc.data.tables.table import Table

_TIMING = ("time_column", "time_unit", "sample_period", "frame_rate")


@cache
def layouts() -> list[dict[str, Any]]:
    import yaml

    text = (Path(__file__).parents[1] / "layouts.yaml").read_text(encoding="utf-8")
    return list(yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)))


def with_layout(table: Table, told: Description) -> Description:
    """The user's word wins. The layout's units go to `table.units`, as if the file stated them."""
    entry = _entry(table, (told.layout or "").lower())
    if names := told.column_names or entry.get("column_names"):
        table.name_columns(names)
    terms = {key: value for key, value in entry.items() if key not in ("has", "first_row")}
    for key in [key for key in terms if key.endswith("_column") or key == "rows"]:
        if not table.columns(terms[key]):
            del terms[key]
    own_time = table.columns(told.time_column or "") not in (
        [],
        table.columns(terms.get("time_column", "")),
    )
    for key in (
        _TIMING if told.period or own_time or (told.time_unit and "frame_rate" in terms) else ()
    ):
        terms.pop(key, None)
    for key in [key for key in terms if key.endswith("_unit")]:
        unit = terms.pop(key)
        if not (told.layout and key in told.given()):  # a copy may have been converted
            table.units[key] = unit, f"as in all {entry['layout']} files"
    rows = ";".join(filter(None, (told.rows, terms.get("rows"))))
    return replace(told, **terms | told.given() | {"rows": rows, "layout": entry.get("layout")})


def _entry(table: Table, wanted: str) -> dict[str, Any]:
    entries = [each for each in layouts() if wanted in ("", each["layout"].lower())]
    if not entries and wanted != "none":
        names = ", ".join(dict.fromkeys(each["layout"] for each in layouts()))
        raise InputError(f"--layout: {wanted!r} is not known; use {names} or none")
    present = {name.signal for name in table.names if name.car}
    present |= {name.stem for name in table.names} | {Name(row[0]).words for row in table.titles}
    for entry in entries:
        if "first_row" in entry:
            if not table.has_header and re.fullmatch(entry["first_row"], ",".join(table.first_row)):
                return entry
        elif all({Name(each).stem, Name(each).signal} & present for each in entry["has"]):
            return entry
    return entries[0] if wanted and entries else {}

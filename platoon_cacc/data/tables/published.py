"""Adds what a published layout says about a table to what the user says."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path
from typing import Any

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.description import Description, described
from platoon_cacc.data.tables.cells import label_of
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
    its_time = table.columns(terms.get("time_column", ""))
    other_time = table.columns(told.time_column or "") not in ([], its_time)
    if other_time or told.period or (told.time_unit and "frame_rate" in terms):
        terms = {key: value for key, value in terms.items() if key not in _TIMING}
    for key in [key for key in terms if key.endswith("_unit")]:
        unit = terms.pop(key)
        if not (told.layout and key in told.given()):  # a copy may have been converted
            table.units[key] = unit, f"as in all {entry['layout']} files"
    rows = ";".join(filter(None, (told.rows, terms.get("rows"))))
    return described(terms | told.given() | {"rows": rows, "layout": entry.get("layout")})


def _entry(table: Table, wanted: str) -> dict[str, Any]:
    entries = [each for each in layouts() if wanted in ("", each["layout"].lower())]
    if not entries and wanted != "none":
        known = ", ".join(dict.fromkeys(each["layout"] for each in layouts()))
        raise InputError(f"--layout: {wanted!r} is not known; use {known} or none")
    names = [*table.names, *(Name(row[0]) for row in table.titles)]
    present = {each.replace(" ", "") for name in names for each in (name.stem, name.signal)}
    row = ",".join(label_of(cell).replace(",", ".") for cell in table.header.data[0][1])
    for entry in entries:
        if "first_row" in entry:
            if not table.has_header and re.fullmatch(entry["first_row"], row):
                return entry
        elif all(Name(each).letters in present for each in entry["has"]):
            return entry
    return entries[0] if wanted and entries else {}

"""A choice of rows: one trip, one lane, some cars, a span of time."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from platoon_cacc.core.errors import InputError
from platoon_cacc.core.words import count
from platoon_cacc.data.tables.cells import Column, label_of, shown, some
from platoon_cacc.data.tables.table import Table


def gather_rows(
    table: Table, indices: Sequence[int], choice: str, keep_blank: bool
) -> Callable[[int], Column]:
    """As `Table.gather`, for the rows that `choice` names. A bare column must hold one value."""
    parts = [each.partition("=") for each in choice.split(";") if each.strip()]
    conditions = [(table.named(name, "--rows"), wanted.strip("= ")) for name, _, wanted in parts]
    column = table.gather([*indices, *(index for index, _ in conditions)], keep_blank)
    if not conditions:
        return column
    kept = np.ones(len(column(indices[0]).lines), bool)
    for index, wanted in conditions:
        cells, name = column(index).cells, table.names[index].text or index + 1
        labels = {cell: label_of(cell) for cell in dict.fromkeys(compress(cells, kept))}
        fit = {cell for cell, label in labels.items() if not wanted or _fits(label, wanted)}
        values = list(dict.fromkeys(labels.values()))
        if not fit or (not wanted and len(values) > 1):
            raise InputError(
                f"{table.source}: {table.label(index)} holds {some(values)}"
                f"{f', but not {shown(wanted)}' if wanted else ''}; "
                f"choose with --rows {shown(f'{name}={values[0]}')}"
            )
        kept &= np.fromiter((cell in fit for cell in cells), bool)
    if not kept.all():
        table.notes.append(f"{count(np.sum(~kept), 'row')} left out by --rows")

    def chosen(index: int) -> Column:
        whole = column(index)
        return replace(whole, cells=list(compress(whole.cells, kept)), lines=whole.lines[kept])

    return chosen


def _fits(label: str, wanted: str) -> bool:
    if span := re.fullmatch(r"(-?\d+(?:\.\d+)?)?\.\.(-?\d+(?:\.\d+)?)?", wanted):
        number = label.replace(",", ".")
        is_number = re.fullmatch(r"[-+]?\d*\.?\d+(e[-+]?\d+)?", number, re.IGNORECASE)
        return bool(is_number) and float(span[1] or "-inf") <= float(number) <= float(
            span[2] or "inf"
        )
    return label in map(label_of, wanted.split(","))

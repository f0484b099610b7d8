"""What one cell, or one column of cells, says as numbers."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.tables.names import Name
from platoon_cacc.data.units import Quantity, normalise

TRUE_WORDS = frozenset({"true", "yes", "wahr", "vrai"})
FALSE_WORDS = frozenset({"false", "no", "falsch", "faux"})
_BLANK = re.compile(
    r"[-\u2013\u2014=:.?\s]*|[-+]?(nan|inf(inity)?)|na|nat|n[/.]a\.?|<na>|null|none|nil|missing"
    r"|\\n|#(n/a|nv|[a-z/0]+[!?])",
    re.IGNORECASE,
)
_NUMBER = re.compile(
    r"(?P<number>[-+]?(?:\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|\d{1,3}(?:,\d{3})+(?:\.\d+)?"
    r"|\d{1,3}(?:\.\d{3})+(?:,\d+)?|\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:e[-+]?\d+)?)"
    r"(?: ?(?P<unit>[^\W\d_][^\d,;\t|]{0,8}))?",
    re.IGNORECASE,
)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_MOMENT = re.compile(
    r"([a-z]{3,9},? )?([a-z]{3,9}\.? )?\d[-/.\da-z]*(,? [-/.\da-z]+){0,3}?:\d\d(:\d\d)?"
    r"([.,:]\d+)? ?([ap]\.?m\.?)? ?(z|utc|gmt)? ?([-+]\d\d:?(\d\d)?)?"
    r"|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{3,4}:\d{1,6}([.,]\d+)?",
    re.IGNORECASE,
)
_UNIT_IN_CELL = re.compile(r"|.*/.*|[mk]ph|kmh|[mnu]?s|secs?|min|[ck]?m|ft|kn", re.IGNORECASE)


def clean(cell: str) -> str:
    """Without padding, typographic signs, and the marks with which spreadsheets force text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u200b", "")
        cell = re.sub("[\u2212\u2013](?=[\\d.,])", "-", cell).replace("\u2019", "'")
    cell = cell.strip()
    if cell.startswith(('="', '"', "'")):
        cell = cell.removeprefix("=").strip("\"' ")
    return cell


def is_blank(cell: str) -> bool:
    return _BLANK.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    match = _NUMBER.fullmatch(cell)
    return bool(match and _UNIT_IN_CELL.fullmatch(match["unit"] or ""))


def is_value(cell: str) -> bool:
    """Whether a cleaned cell is data, as opposed to a name or a remark."""
    if len(cell) > 60:
        return False
    word = cell.lower()
    return is_number(cell) or word in TRUE_WORDS | FALSE_WORDS or bool(_MOMENT.fullmatch(cell))


def shown(text: str) -> str:
    return repr(text if len(text) <= 50 else text[:47] + "...")


def some(items: list[str]) -> str:
    return ", ".join(items if len(items) <= 8 else [*items[:3], "...", items[-1]])


def label_of(cell: str) -> str:
    """A cell as the name of a car, a lane or a trip: 12.0 is 12."""
    return re.sub(r"^(-?\d+)[.,]0{1,2}$", r"\1", clean(cell))


@dataclass(frozen=True)
class Column:
    source: str  # the file, for messages
    name: str  # as shown to the user
    title: Name
    cells: list[str]
    lines: Array
    decimal_mark: str  # the one that the rest of the table uses; "" if it does not show

    def error(self, row: int, cause: str) -> InputError:
        cell = shown(self.cells[row].strip())
        return InputError(f"{self.source}: line {self.lines[row]}, {self.name}: {cell} {cause}")

    def refuse(self, faults: Array, cause: str) -> None:
        """Raises an error for the first row that is at fault."""
        if faults.any():
            raise self.error(int(faults.argmax()), cause)

    def mapped(self, meaning: Callable[[str], object]) -> Array:
        """What each cell means, worked out once for each distinct label."""
        meanings = {cell: meaning(label_of(cell)) for cell in set(self.cells)}
        return np.array([meanings[cell] for cell in self.cells])

    def labels(self) -> list[str]:
        return list(dict.fromkeys(map(label_of, dict.fromkeys(self.cells))))

    def numbers(self, quantity: Quantity, *, rising: bool = False) -> tuple[Array, str | None]:
        """The values, NaN where blank, and the unit if the cells carry one.

        1,200 is 1.2, since no speed or gap is the other thing, except in a `rising` column, where
        the order of the values decides, and then the rest of the table.
        """
        doubtful = rising and _may_be_grouped(self.cells, ".")
        if not doubtful and "_" not in "".join(self.cells):  # Python would read 1_0 as 10
            try:
                values = np.fromiter((float(cell or "nan") for cell in self.cells), float)
                return np.where(np.isfinite(values), values, np.nan), None
            except ValueError:
                pass
        texts, unit = self._split_off_unit(quantity)
        values = _floats(texts, "")
        for mark in ",." if rising else "":
            if _may_be_grouped(texts, mark):
                grouped = _floats(texts, mark)
                order = _steps_back(values) - _steps_back(grouped)
                if order > 0 or (order == 0 and self.decimal_mark not in ("", mark)):
                    return grouped, unit
                if order == 0 and mark == "," and not self.decimal_mark:
                    cause = "may have a decimal comma or a thousands separator; write it without"
                    self.refuse(np.char.find(texts, mark) >= 0, cause)
        return np.where(np.isfinite(values), values, np.nan), unit

    def _split_off_unit(self, quantity: Quantity) -> tuple[list[str], str | None]:
        texts = []
        units: dict[str, str] = {}
        for row, raw in enumerate(self.cells):
            cell = clean(raw)
            match = _NUMBER.fullmatch(cell)
            if not match and not is_blank(cell):
                raise self.error(row, "is not a number")
            texts.append(match["number"] if match else "")
            if match and match["unit"] and match["unit"] not in units:
                found, rest = quantity.take(normalise(match["unit"]))
                if len(found) != 1 or rest.strip():
                    raise self.error(row, "is not a number")
                units[match["unit"]] = found[0]
                if len(set(units.values())) > 1:
                    raise self.error(row, "is in another unit than the cells above it")
        return texts, next(iter(units.values()), None)


def decimal_mark(cells: list[str], delimiter: str) -> str:
    """The mark of the first number that cannot be a grouped whole number, or else the usual one."""
    for cell in cells:
        match = re.fullmatch(r"[-+]?\d*([.,])\d+", cell)
        if match and not _GROUPED[match[1]].fullmatch(cell):
            return match[1]
    return "," if delimiter == ";" and "," in "".join(filter(is_number, cells)) else ""


def _may_be_grouped(texts: list[str], mark: str) -> bool:
    fits = (_GROUPED[mark].fullmatch(text.strip()) for text in texts if mark in text)
    return bool(next(fits, None)) and all(fits)


def _floats(texts: list[str], grouping: str) -> Array:
    return np.array([_to_float(text, grouping) if text else np.nan for text in texts])


def _to_float(text: str, grouping: str) -> float:
    text = text.replace(" ", "").replace("'", "")
    if "," in text and "." in text:
        grouping = min(",.", key=text.index)
    elif text.count(",") > 1 or text.count(".") > 1:
        grouping = "," if "," in text else "."
    return float(text.replace(grouping, "").replace(",", "."))


def _steps_back(values: Array) -> int:
    return int(np.sum(np.diff(values[~np.isnan(values)]) < 0))

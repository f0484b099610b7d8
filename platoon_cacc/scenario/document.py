"""YAML with the place of every value kept, and typed by the declarations instead of by guesswork.

YAML's own guesses would make `1e-3` text, `010` eight and `0001` one.
"""

from __future__ import annotations

import difflib
import math
import re
import typing
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import yaml

from platoon_cacc.core.declare import REQUIRED, SettingError, Settings, declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.text import read_text

MAX_BYTES = 50_000_000
MAX_VALUES = 5_000_000
MAX_DEPTH = 20
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_Loader: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
S = TypeVar("S", bound=Settings)


@dataclass(frozen=True, slots=True)
class Entry:
    """A value and where it came from: a file's line, or a flag.

    From a file the value is text, None, a list of entries or a dict of entries.
    """

    value: Any
    place: str

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}")

    def mapping(self, name: str, known: Collection[str] | None = None) -> dict[str, Entry]:
        """The entries under this one, whose keys must all be `known`."""
        if self.value is None:
            return {}
        if not isinstance(self.value, dict):
            raise self.error(f"{name} must hold lines of the form 'key: value'")
        for key, entry in self.value.items():
            if known is not None and key not in known:
                raise entry.error(f"{name} has no key {key!r}; {_suggestion(key, known)}")
        return dict(self.value)


def read_document(path: Path) -> Entry:
    return parse_document(read_text(path, MAX_BYTES), str(path))


def parse_document(text: str, source: str) -> Entry:
    # No-break spaces come with text that was pasted from a page.
    text = text.replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a\x00")
    try:
        documents = _Composer(yaml.parse(text, _Loader), source).documents()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tabs = "\t" in "".join(text.split("\n")[line : line + 1])
        hint = "; indent with spaces, not tabs" if tabs else ""
        raise InputError(f"{source}, line {line + 1}: not YAML: {error.problem}{hint}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{source}: not YAML: {str(error).splitlines()[0]}") from None
    if len(documents) > 1:
        raise documents[1].error("a second YAML document begins; keep one to a file")
    if not documents:
        raise InputError(f"{source}: the file is empty")
    return documents[0]


class _Composer:
    """Builds entries from the parser's events. An alias shares its entry, so none can blow up."""

    def __init__(self, events: Iterator[yaml.Event], source: str) -> None:
        self._events, self._source = events, source
        self._anchors: dict[str, Entry] = {}
        self._count = 0

    def documents(self) -> list[Entry]:
        found = [
            self._entry(next(self._events), 0)
            for event in self._events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
        return [entry for entry in found if entry.value is not None]

    def _entry(self, event: Any, depth: int) -> Entry:
        place = f"{self._source}, line {event.start_mark.line + 1}"
        self._count += 1
        if depth > MAX_DEPTH or self._count > MAX_VALUES:
            raise InputError(f"{place}: past {MAX_VALUES:,} values or {MAX_DEPTH} levels")
        value: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(f"{place}: *{event.anchor} refers to nothing above it")
            return self._anchors[event.anchor]
        if isinstance(event, yaml.ScalarEvent):
            empty = not event.style and event.value.lower() in ("", "~", "null")
            value = None if empty else event.value
        else:
            value = []
            while not isinstance(inner := next(self._events), yaml.CollectionEndEvent):
                value.append(self._entry(inner, depth + 1))
            if isinstance(event, yaml.MappingStartEvent):
                value = _paired(value)
        entry = Entry(value, place)
        if event.anchor:
            self._anchors[event.anchor] = entry
        return entry


def _paired(items: list[Entry]) -> dict[str, Entry]:
    merged: dict[str, Entry] = {}
    own: dict[str, Entry] = {}
    for key, entry in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key.value, str):
            raise key.error("a key must be a plain word")
        if key.value in own:
            raise key.error(f"{key.value!r} is given twice")
        if key.value == "<<":
            for part in entry.value if isinstance(entry.value, list) else [entry]:
                merged = part.mapping("<<") | merged
        else:
            own[key.value] = Entry(entry.value, key.place)
    return merged | own


def _suggestion(key: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(key.lower(), list(known), n=1)
    return f"did you mean {close[0]!r}?" if close else f"it takes {', '.join(known)}"


def build(section: type[S], entries: Mapping[str, Entry], name: str, place: str) -> S:
    """Make `section` from entries. An error names the place of the entry at fault."""
    declared = declarations(section)
    prefix = f"{name}." if name else ""
    values = {}
    for key, entry in Entry(dict(entries), place).mapping(name, declared).items():
        if entry.value is not None:
            values[key] = typed(declared[key].kind, entry, prefix + key)
        elif not declared[key].optional and declared[key].default not in ((), ""):
            raise entry.error(f"{prefix}{key} has no value")
    for key, declaration in declared.items():
        if declaration.default is REQUIRED and key not in values:
            raise InputError(f"{place}: {prefix}{key} is missing")
    try:
        return section(**values)
    except SettingError as error:
        involved = [word for word in re.findall(r"\w+", str(error)) if word in entries]
        at_fault = " and ".join(dict.fromkeys(entries[key].place for key in involved)) or place
        raise InputError(f"{at_fault}: {prefix}{error}") from None


def typed(kind: Any, entry: Entry, name: str) -> Any:
    """An entry's value as `kind`. Text is parsed; what Python code passed in is left as it is."""
    value = entry.value
    if typing.get_origin(kind) is tuple:
        if isinstance(value, tuple):
            return value
        if not isinstance(value, list):
            raise entry.error(f"{name} must be a list")
        inner = typing.get_args(kind)[0]
        return tuple(typed(inner, item, name) for item in value)
    if issubclass(kind, Settings):
        return build(kind, entry.mapping(name), name, entry.place)
    if value is None or isinstance(value, list | dict):
        raise entry.error(f"{name} must be a single value")
    if not isinstance(value, str) or kind is str:
        return value
    text = value.strip().replace("\N{MINUS SIGN}", "-")
    if kind is bool:
        if text.lower() not in _TRUTH:
            raise entry.error(f"{name} must be true or false, not {value!r}")
        return _TRUTH[text.lower()]
    if not _NUMBER.fullmatch(text) or not math.isfinite(number := float(text)):
        hint = "; write a decimal point and no separators" if "," in text else ""
        raise entry.error(f"{name} must be a finite number, not {value[:40]!r}{hint}")
    if kind is int and not number.is_integer():
        raise entry.error(f"{name} must be a whole number, not {value!r}")
    return kind(number)


def check_version(entries: dict[str, Entry], current: int) -> None:
    """Take `format_version` out of `entries`. A file without one is read as version 1."""
    if (entry := entries.pop("format_version", None)) is None:
        return
    if not 1 <= (version := typed(int, entry, "format_version")) <= current:
        raise entry.error(f"format_version is {version}, but this release reads up to {current}")

"""All that compiled code can reach, as it is in this process. The files may have changed since."""

from __future__ import annotations

import hashlib
import inspect
from collections.abc import Iterator
from enum import EnumMeta
from types import CodeType, FunctionType
from typing import Any

from platoon_cacc.sim.compiled.layout import is_number, item_of, layout_of


class Reach:
    """The classes of `root`'s fields, their methods, and the functions and values in those."""

    def __init__(self, root: type) -> None:
        self.methods: dict[type, list[FunctionType]] = {}
        self.functions: list[FunctionType] = []
        self._facts: list[Any] = []
        self._add_class(root)

    def digest(self) -> str:
        return hashlib.sha256(repr(self._facts).encode()).hexdigest()

    def _add_class(self, kind: type) -> None:
        if kind in self.methods:
            return
        members = inspect.getmembers(kind, inspect.isfunction)
        self.methods[kind] = [method for name, method in members if not name.startswith("__")]
        for method in self.methods[kind]:
            self._add_code(method)
        self._facts.append((kind, layout_of(kind).fields))
        for _, field in layout_of(kind).fields.values():
            inner = item_of(field) or field
            if not is_number(inner) and inner.__module__ != "numpy":
                self._add_class(inner)

    def _add_code(self, function: FunctionType) -> None:
        self._facts.append((function.__qualname__, function.__defaults__))
        for code in _nested(function.__code__):
            constants = [each for each in code.co_consts if not isinstance(each, CodeType)]
            self._facts.append((code.co_code, code.co_names, code.co_varnames, constants))
            for name in code.co_names:
                self._add_value(function.__globals__.get(name))

    def _add_value(self, value: Any) -> None:
        if isinstance(value, FunctionType):
            self._facts.append(value.__qualname__)
            if value not in self.functions and value.__module__.startswith("platoon_cacc."):
                self.functions.append(value)
                self._add_code(value)
        elif isinstance(value, EnumMeta):
            self._facts.append(list(value))
        elif isinstance(value, int | float | tuple | type):  # other names are those of attributes
            self._facts.append(getattr(value, "_fields", value))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _nested(inner)

"""Teaches numba to run plain classes that lie in memory as `layout` says. Only this imports it.

Nothing in the result allocates, raises or counts references, so it runs without numba's runtime.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core.typing.templates import AttributeTemplate

from platoon_cacc.core.arithmetic import Bits, bits
from platoon_cacc.sim.compiled.layout import WORD, is_number, item_of, layout_of
from platoon_cacc.sim.compiled.reach import Reach

# Dividing by zero and indexing are not checked, and the methods are only called from each other.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_NUMBERS: dict[Any, Any] = {
    float: types.float64,
    int: types.int64,
    bool: types.boolean,
    Bits: types.uint64,
    np.uint8: types.uint8,
}
_ADDRESS, _INTEGER = ir.IntType(8).as_pointer(), ir.IntType(64)


class Object(types.Type):
    """The address of an object."""

    def __init__(self, kind: type) -> None:
        self.kind = kind
        super().__init__(f"{kind.__module__}.{kind.__qualname__}")


class Items(types.Type):
    """The address of a sequence's address and length."""

    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"items of {_type(item)}")


extending.register_model(Items)(extending.models.OpaqueModel)


@functools.cache
def _object(kind: type) -> Object:
    """Each class has a type of its own, since that is what numba attaches methods to."""
    own = type(kind.__name__, (Object,), {})
    extending.register_model(own)(extending.models.OpaqueModel)
    return own(kind)


def _type(kind: Any) -> Any:
    if kind in _NUMBERS:
        return _NUMBERS[kind]
    if is_number(kind):
        return types.IntEnumMember(kind, types.int64)
    return Items(item) if (item := item_of(kind)) else _object(kind)


def _cell(builder: Any, address: Any, stored: Any) -> Any:
    return builder.bitcast(address, stored.as_pointer())


def _load(context: Any, builder: Any, address: Any, kind: Any) -> Any:
    if isinstance(_type(kind), Object | Items):
        return address
    if kind is bool:
        return builder.icmp_signed(
            "!=", builder.load(_cell(builder, address, _INTEGER)), _INTEGER(0)
        )
    return builder.load(_cell(builder, address, context.get_value_type(_type(kind))))


def _store(context: Any, builder: Any, address: Any, kind: Any, value: Any, given: Any) -> None:
    if isinstance(given, types.Float) and kind is not float:
        raise TypeError(f"a float would be cut short in a field or item of type {kind}")
    if isinstance(given, types.IntEnumMember) and given != _type(kind):
        given = given.dtype
    value = context.cast(builder, value, given, _type(kind))
    if kind is bool:
        value = builder.zext(value, _INTEGER)
    builder.store(value, _cell(builder, address, value.type))


@extending.infer_getattr
class _Fields(AttributeTemplate):
    key = Object

    def generic_resolve(self, owner: Object, name: str) -> Any:
        fields = layout_of(owner.kind).fields
        return _type(fields[name][1]) if name in fields else None


@extending.lower_getattr_generic(Object)
def _get_field(context: Any, builder: Any, owner: Object, address: Any, name: str) -> Any:
    offset, kind = layout_of(owner.kind).fields[name]
    return _load(context, builder, builder.gep(address, [_INTEGER(offset)], inbounds=True), kind)


@extending.lower_setattr_generic(Object)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    offset, kind = layout_of(signature.args[0].kind).fields[name]
    address = builder.gep(arguments[0], [_INTEGER(offset)], inbounds=True)
    _store(context, builder, address, kind, arguments[1], signature.args[1])


def _item_address(builder: Any, signature: Any, arguments: Any) -> Any:
    item = signature.args[0].item
    size = 1 if item is np.uint8 else WORD if is_number(item) else layout_of(item).size
    first = builder.load(_cell(builder, arguments[0], _ADDRESS))
    return builder.gep(first, [builder.mul(arguments[1], _INTEGER(size))], inbounds=True)


@extending.type_callable(operator.getitem)
def _type_get_item(_: Any) -> Any:
    def typer(items: Any, index: Any) -> Any:
        return _type(items.item)(items, types.int64) if isinstance(items, Items) else None

    return typer


@extending.lower_builtin(operator.getitem, Items, types.Integer)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _item_address(builder, signature, arguments)
    return _load(context, builder, address, signature.args[0].item)


@extending.type_callable(operator.setitem)
def _type_set_item(_: Any) -> Any:
    def typer(items: Any, index: Any, value: Any) -> Any:
        return types.none(items, types.int64, value) if isinstance(items, Items) else None

    return typer


@extending.lower_builtin(operator.setitem, Items, types.Integer, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _item_address(builder, signature, arguments)
    _store(context, builder, address, signature.args[0].item, arguments[2], signature.args[2])
    return context.get_dummy_value()


@extending.type_callable(len)
def _type_length(_: Any) -> Any:
    return lambda items: types.int64 if isinstance(items, Items) else None


@extending.lower_builtin(len, Items)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_cell(builder, builder.gep(arguments[0], [_INTEGER(WORD)]), _INTEGER))


@extending.overload(bits, jit_options=_OPTIONS)
def _bits(value):  # type: ignore[no-untyped-def]  # numba wants the two signatures alike
    return lambda value: np.uint64(value)


def lower(reach: Reach, kind: type, method: Callable[[Any, int], None]) -> tuple[str, str]:
    """The LLVM module of `method`, and the name of its function, in numba's calling convention."""
    for function in reach.functions:
        if function is not bits:
            extending.register_jitable(**_OPTIONS)(function)
    for owner, methods in reach.methods.items():
        for each in methods:
            _admit(owner, each)
    function = numba.cfunc(types.none(_object(kind), types.int64), error_model="numpy", _nrt=False)
    entry = function(method)
    return entry.inspect_llvm(), entry.native_name.removeprefix("cfunc.")


def _admit(owner: type, method: FunctionType) -> None:
    chooser = functools.wraps(method)(lambda *_, **__: method)
    extending.overload_method(type(_object(owner)), method.__name__, jit_options=_OPTIONS)(chooser)

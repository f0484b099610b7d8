"""Runs the core's own classes as machine code. docs/contributing.md says what they may contain.

`layout` copies an object into flat memory, `reach` finds the code that goes with it, `lowering`
teaches numba to run that there, and `cache` keeps the machine code, which loads without numba.
"""

from __future__ import annotations

import ctypes
import functools
import logging
import os
from collections.abc import Callable
from typing import Any

from platoon_cacc.sim.compiled.layout import Image

INTERPRET = "PLATOON_CACC_INTERPRET"
_FINE = (0, -2)  # the statuses with which numba returns a value, or None


def bind(root: Any, method: Callable[[Any, int], None]) -> Callable[[int], None]:
    """`method`, if `available`, for a copy of `root` that shares only its numpy arrays."""
    kind: Any = type(root)
    return functools.partial(_call, _machine_code(kind, method), Image(root))


def available(kind: type, method: Callable[[Any, int], None]) -> bool:
    """Compile now if need be. Processes that start afterwards neither compile nor warn again."""
    if os.environ.get(INTERPRET):
        return False
    try:
        _machine_code(kind, method)
    except Exception as error:  # missing, or of a version that does not fit numpy or this code
        logging.getLogger("platoon_cacc").debug("numba has failed", exc_info=True)
        os.environ[INTERPRET] = "1"
        logging.getLogger("platoon_cacc").warning(
            "The simulator runs interpreted, with the same results but some hundred times slower, "
            "because numba cannot be used: %s",
            str(error).strip().partition("\n")[0],
        )
        return False
    return True


def _call(function: Callable[..., int], image: Image, argument: int) -> None:
    result, error = ctypes.c_void_p(), ctypes.c_void_p()
    if function(ctypes.byref(result), ctypes.byref(error), image.address, argument) not in _FINE:
        raise RuntimeError(f"the compiled code has raised; set {INTERPRET}=1 to see what")


@functools.cache
def _machine_code(kind: type, method: Callable[[Any, int], None]) -> Callable[..., int]:
    from platoon_cacc.sim.compiled.cache import address_of

    signature = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_void_p] * 3, ctypes.c_int64)
    return signature(address_of(kind, method))

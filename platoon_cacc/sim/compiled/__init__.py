"""Runs the core's own classes as machine code. docs/contributing.md says what they may contain.

`layout` copies a Python object into flat memory, `lowering` teaches numba to run its methods there,
and `cache` keeps the machine code, which loads without numba.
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


def bind(root: Any, method: Callable[[Any, int], None]) -> Callable[[int], None]:
    """`method` of `root`, compiled if it can be.

    Compiled, it works on a copy of `root`, and only numpy arrays are shared with the original.
    """
    if not available(type(root), method):
        return functools.partial(method, root)
    return functools.partial(_call, _machine_code(type(root), method), Image(root))


def available(kind: type, method: Callable[[Any, int], None]) -> bool:
    """Compile now if need be. Processes that start afterwards neither compile nor warn again."""
    if os.environ.get(INTERPRET):
        return False
    try:
        _machine_code(kind, method)
    except (ImportError, OSError) as error:
        os.environ[INTERPRET] = "1"
        logging.getLogger("platoon_cacc").warning(
            "The simulator runs interpreted, with the same results but about 200 times slower, "
            "because numba cannot be used: %s",
            error,
        )
        return False
    return True


def _call(function: Callable[[int, int], None], image: Image, argument: int) -> None:
    function(image.address, argument)


@functools.cache
def _machine_code(kind: type, method: Callable[[Any, int], None]) -> Callable[[int, int], None]:
    from platoon_cacc.sim.compiled.cache import address_of

    return ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)(address_of(kind, method))

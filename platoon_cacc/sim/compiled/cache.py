"""Machine code on disk, named after all that it was made from.

It lives in the user's cache folder, so the package may be installed read-only. Loading it takes
llvmlite alone, which starts ten times quicker than numba.
"""

from __future__ import annotations

import contextlib
import hashlib
import logging
import math
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding as llvm

from platoon_cacc.sim.compiled.reach import Reach

ENTRY = "entry"
_loaded: list[Any] = []  # the code lasts as long as its engine


def address_of(kind: type, method: Callable[[Any, int], None]) -> int:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    reach = Reach(kind)
    path = folder / "platoon_cacc" / "compiled" / f"{_fingerprint(reach, method)}.o"
    if (code := _read(path)) is None:
        with _turn(path.parent):
            if (code := _read(path)) is None:
                code = _compile(reach, kind, method)
                _write(path, code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _loaded.append(engine)
    return engine.get_function_address(ENTRY)


def _processor() -> tuple[str, str]:
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def _machine() -> Any:
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(*_processor(), opt=3, jit=True)


def _fingerprint(reach: Reach, method: Callable[[Any, int], None]) -> str:
    made_by = f"{llvmlite.__version__} {llvm.get_process_triple()} {_processor()} {sys.version}"
    digest = hashlib.sha256(f"{made_by} {method.__qualname__} {reach.digest()}".encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:24]


def _read(path: Path) -> bytes | None:
    """The code, unless it is missing or damaged. A checksum follows it."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    code, checksum = content[:-32], content[-32:]
    return code if hashlib.sha256(code).digest() == checksum else None


def _write(path: Path, code: bytes) -> None:
    try:
        path.write_bytes(code + hashlib.sha256(code).digest())
    except OSError as error:
        logging.getLogger("platoon_cacc").warning(
            "%s: %s, so every run will compile; set XDG_CACHE_HOME to a folder that can be written",
            path.parent,
            error.strerror,
        )


@contextlib.contextmanager
def _turn(folder: Path) -> Iterator[None]:
    """A second first run waits for the first one's code. Without a lock it makes its own."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, ImportError):
            folder.mkdir(parents=True, exist_ok=True)
            import fcntl

            fcntl.flock(stack.enter_context((folder / "lock").open("w")), fcntl.LOCK_EX)
        yield


def _compile(reach: Reach, kind: type, method: Callable[[Any, int], None]) -> bytes:
    # numba would optimise each function again in every caller.
    os.environ.setdefault("NUMBA_OPT", "0")
    from platoon_cacc.sim.compiled.lowering import lower

    logging.getLogger("platoon_cacc").warning("Compiling the simulator, once ...")
    text, entry = lower(reach, kind, method)
    module = llvm.parse_assembly(text)
    module.get_function(entry).name = ENTRY
    for each in (*module.functions, *module.global_variables):
        if not each.is_declaration and each.name != ENTRY:
            each.linkage = "internal"
            if each.is_function:
                each.add_function_attribute("alwaysinline")
    machine = _machine()
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    builder.getModulePassManager().run(module, builder)
    # Anything that only numba's runtime has would be a jump to nowhere in the next process.
    outside = {each.name for each in module.functions if each.is_declaration}
    if strange := {name for name in outside if not name.startswith("llvm.")} - {
        *dir(math),
        "memset",
    }:
        raise TypeError(f"the compiled code needs {', '.join(strange)}, which it may not")
    return machine.emit_object(module)

"""A user's own law, from a Python file. Only an option leads here, never another file."""

from __future__ import annotations

import functools
import runpy
import traceback
from dataclasses import dataclass
from pathlib import Path

from platoon_cacc.core.control.laws.interface import Law
from platoon_cacc.core.control.settings import ControllerSettings
from platoon_cacc.core.errors import InputError
from platoon_cacc.scenario.names import user_path

HEARS = ("nothing", "command", "motion")


def names_a_file(law: object) -> bool:
    return str(law).lower().endswith(".py")


@dataclass(frozen=True)
class LawFile:
    """Makes each vehicle's law. It holds only the path, so it can go to another process."""

    path: Path

    @classmethod
    def open(cls, name: str | Path) -> LawFile:
        file = cls(user_path(name).absolute())
        _ = file.kind
        return file

    @property
    def kind(self) -> type[Law]:
        try:
            return _load(self.path, self.path.stat().st_mtime_ns)
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror}") from None

    def __call__(self, settings: ControllerSettings, place: int) -> Law:
        kind = self.kind
        try:
            return kind(settings, place)
        except Exception as error:
            raise _failure(self.path, error) from None


@functools.lru_cache(maxsize=32)
def _load(path: Path, version: int) -> type[Law]:
    name = f"platoon_cacc_law_{path.stem}"
    try:
        content = runpy.run_path(str(path), run_name=name)
    except (Exception, SystemExit) as error:
        raise _failure(path, error) from None
    kinds = [each for each in content.values() if isinstance(each, type) and issubclass(each, Law)]
    own = list(dict.fromkeys(each for each in kinds if each.__module__ == name))
    last = [each for each in own if not any(each in other.__mro__[1:] for other in own)]
    if len(last) != 1:
        raise InputError(
            f"{path}: it must define one subclass of platoon_cacc.laws.Law, not {len(last)}"
        )
    if last[0].hears not in HEARS:
        raise InputError(f"{path}: hears must be one of {', '.join(HEARS)}, not {last[0].hears!r}")
    return last[0]


def _failure(path: Path, error: BaseException) -> InputError:
    lines = [
        at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == str(path)
    ]
    place = f"{path}, line {lines[-1]}" if lines else path
    return InputError(f"{place}: {type(error).__name__}: {error}")

"""Finds a file that a user named: by its path, or as one of those in config/."""

from __future__ import annotations

import os
from pathlib import Path

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.shipped import config_dir


def user_path(name: str | os.PathLike[str]) -> Path:
    """With ~ expanded as a shell does it: `~$book.xlsx` names no user, and stays as it is."""
    return Path(os.path.expanduser(name))


def shipped_names(kind: str) -> list[str]:
    return sorted(path.stem for path in (config_dir() / kind).glob("*.yaml"))


def shipped_file(name: str, kind: str) -> Path:
    return config_dir() / kind / f"{name}.yaml"


def find_file(name: str | Path, kind: str, beside: Path | None = None) -> Path:
    """A file of that name wins over a shipped one. A relative path starts from `beside`."""
    path = (beside or Path()) / user_path(name)
    if os.path.exists(path) and not path.is_dir():
        return path
    names = shipped_names(kind)
    if (bare := str(name).replace("-", "_")) in names:
        return shipped_file(bare, kind)
    problem = "this is a folder" if os.path.isdir(path) else "no such file"
    raise InputError(f"{path}: {problem}; the shipped {kind} are {', '.join(names)}")

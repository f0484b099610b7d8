"""Finds the files that ship with the package, however it was installed."""

from pathlib import Path

from platoon_cacc.core.errors import RunError


def share_dir() -> Path:
    """The folder that holds package.xml, config/, examples/, launch/ and msg/."""
    package = Path(__file__).resolve().parents[1]
    candidates = [
        package / "share",  # pip
        package.parent,  # a checkout, or colcon's symlinks into one
        *(prefix / "share" / "platoon_cacc" for prefix in package.parents),  # colcon
    ]
    for folder in candidates:
        if (folder / "package.xml").is_file() and (folder / "msg" / "Beacon.msg").is_file():
            return folder
    raise RunError(f"{package}: the shipped files are missing; install the package again")


def config_dir() -> Path:
    """The folder that holds gains/, scenarios/, drivers/ and rviz/."""
    return share_dir() / "config"

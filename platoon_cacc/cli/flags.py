"""Flags made from declared settings, and the two ways of printing."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Iterable
from typing import Any

from platoon_cacc.core.declare import REQUIRED, Settings, declarations
from platoon_cacc.scenario.options import OPTIONS, flag

_REPEATED = {"blackout": " ", "rows": ";"}  # options that may be given again, and what joins them


def add_setting_flags(
    parser: Any, section: type[Settings], names: Iterable[str] | None = None
) -> None:
    """Add a flag for each setting to a parser or group. One that is not given stays None."""
    declared = declarations(section)
    for name in declared if names is None else names:
        setting = declared[name]
        facts = [setting.unit] if setting.unit else []
        if setting.default not in (REQUIRED, None, "") and setting.kind is not bool:
            facts.append(f"default {setting.default}")
        text = setting.meaning.replace("`", "") + (f" [{', '.join(facts)}]" if facts else "")
        how: dict[str, Any] = {"action": "store_const", "const": True}
        if setting.choices:
            how = {"choices": setting.choices}
        elif setting.kind is not bool:
            how = {"type": setting.kind, "metavar": "N" if setting.kind is int else "X"}
        parser.add_argument(flag(name), help=text.replace("%", "%%"), **how)


def given(args: argparse.Namespace, section: type[Settings]) -> dict[str, Any]:
    """The settings of `section` that were given as flags."""
    values = {name: getattr(args, name, None) for name in declarations(section)}
    return {name: value for name, value in values.items() if value is not None}


def add_scenario_flags(parser: argparse.ArgumentParser, skip: Iterable[str] = ()) -> None:
    """Add SCENARIO and the flags that beat it."""
    parser.add_argument(
        "scenario",
        nargs="?",
        metavar="SCENARIO",
        help="A scenario file, or the name of a shipped one. [default reference]",
    )
    group = parser.add_argument_group("settings that beat the scenario's")
    for name, option in OPTIONS.items():
        if name in skip:
            continue
        how: dict[str, Any] = {"metavar": option.metavar}
        if option.kind is bool:
            how = {"action": "store_const", "const": True}
        elif name in _REPEATED:
            how["action"] = "append"
        group.add_argument(flag(name), help=option.help, **how)


def scenario_options(args: argparse.Namespace) -> dict[str, Any]:
    """What `add_scenario_flags` collected, as options for `load_scenario`."""
    options = {name: getattr(args, name, None) for name in OPTIONS}
    return options | {x: glue.join(options[x] or ()) or None for x, glue in _REPEATED.items()}


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--json", action="store_true", help="Print one JSON object and nothing else."
    )


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False))


def say(text: str) -> None:
    """Tell the user something that is not the result, on standard error."""
    print(text, file=sys.stderr, flush=True)

"""Writes settings back as YAML."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import yaml

from platoon_cacc.scenario.model import SECTIONS, Member, Scenario

FORMAT_VERSION = 3


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: Any) -> bool:
        return True  # ROS refuses them

    def represent_sequence(self, tag: str, sequence: Any, flow_style: Any = None) -> Any:
        numbers = not any(isinstance(item, dict) for item in sequence)
        return super().represent_sequence(tag, sequence, flow_style=numbers)


def yaml_text(content: dict[str, Any], comment: str = "") -> str:
    heading = "".join(f"# {line}".rstrip() + "\n" for line in comment.splitlines())
    return heading + yaml.dump(
        content, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=96
    )


def scenario_text(scenario: Scenario, comment: str = "") -> str:
    """A scenario file that repeats the run by itself, whatever later becomes of the defaults."""
    content: dict[str, Any] = {"format_version": FORMAT_VERSION, **asdict(scenario.run)}
    common = _sections(scenario.common)
    content |= common
    content["overrides"] = {}
    for number, member in scenario.overrides.items():
        changes = {
            name: {key: value for key, value in values.items() if value != common[name][key]}
            for name, values in _sections(member).items()
        }
        content["overrides"][number] = {name: part for name, part in changes.items() if part}
    content["certificate"] = scenario.certificate and scenario.certificate.stated()
    content["notes"] = list(scenario.notes)
    leader = scenario.leader
    content["leader"] = vars(leader) | {
        "commands": [asdict(step) for step in leader.commands],
        **{name: [float(x) for x in getattr(leader, name)] for name in _LONG_LISTS},
    }
    if scenario.certificate and scenario.proof:
        content["proof"] = {key: list(map(float, each)) for key, each in scenario.proof.items()}
    return yaml_text(content, comment)


_LONG_LISTS = ("samples", "times", "speeds")


def _sections(member: Member) -> dict[str, dict[str, Any]]:
    return {name: asdict(getattr(member, name)) for name in SECTIONS}

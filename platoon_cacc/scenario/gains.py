"""The gains file: a ROS parameter file that holds the gains, their certificate and its proof."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.settings import ControllerSettings
from platoon_cacc.core.declare import Settings, declarations
from platoon_cacc.core.loop import Loop
from platoon_cacc.scenario.document import Entry, build, check_version, read_document, typed
from platoon_cacc.scenario.dump import yaml_text
from platoon_cacc.scenario.names import find_file

FORMAT_VERSION = 1
# The controller's own parameters. Those that `Loop` has too are what the tuning assumed.
PARAMETERS = (*declarations(ControllerSettings), "tau", "actuator_delay", "link_delay")


@dataclass(frozen=True)
class GainsFile:
    """`parameters` is what a controller would run with; `certificate` is what was proved."""

    path: Path
    kp: float
    kd: float
    parameters: Mapping[str, Entry]
    certificate: Certificate | None
    proof: Mapping[str, tuple[float, ...]]

    def values(self) -> dict[str, float]:
        return {name: typed(float, entry, name) for name, entry in self.parameters.items()}

    def problems(self) -> list[str]:
        """Why the certificate does not speak for this file's own parameters; empty if it does."""
        if self.certificate is None:
            return ["the file holds no certificate"]
        values = self.values()
        values.pop("standstill_gap", None)
        return self.certificate.differences(**values)


def read_gains(name: str | Path, beside: Path | None = None) -> GainsFile:
    """Read a gains file, or one of the shipped ones by name."""
    path = find_file(name, "gains", beside)
    known = ("format_version", *PARAMETERS, "certificate", "proof")
    entries = _nested(_parameters(read_document(path)))
    check_version(entries, FORMAT_VERSION)
    entries = Entry(entries, str(path)).mapping("a gains file", known)

    def section(kind: type[Settings]) -> Any:
        own = {key: entry for key, entry in entries.items() if key in declarations(kind)}
        return build(kind, own, "", str(path))

    law = section(ControllerSettings)
    section(Loop)
    certificate, proof = None, {}
    if claim := entries.pop("certificate", None):
        certificate = build(Certificate, claim.mapping("certificate"), "certificate", claim.place)
    if matrices := entries.pop("proof", None):
        for key, entry in matrices.mapping("proof").items():
            proof[key] = typed(tuple[float, ...], entry, f"proof.{key}")
    return GainsFile(path, law.kp, law.kd, entries, certificate, proof)


def _parameters(document: Entry) -> dict[str, Entry]:
    """The parameters under the one node pattern. A bare `kp: …` file is taken as it is."""
    entries = document.mapping("a gains file")
    if "kp" in entries or "kd" in entries:
        return entries
    while "ros__parameters" not in entries:
        inner = next(iter(entries.values()), None)
        if len(entries) != 1 or inner is None or not isinstance(inner.value, dict):
            raise document.error("not a gains file: expected one '/**:' with 'ros__parameters:'")
        entries = inner.value
    return (
        Entry(entries, document.place)
        .mapping("a node", ["ros__parameters"])["ros__parameters"]
        .mapping("ros__parameters")
    )


def _nested(entries: dict[str, Entry]) -> dict[str, Entry]:
    """ROS reads `certificate.kp: 1` like a nested key, so do the same."""
    nested = {key: entry for key, entry in entries.items() if "." not in key}
    for key, entry in entries.items():
        group, dot, name = key.partition(".")
        if dot:
            inner = nested[group].mapping(group) if group in nested else {}
            if name in inner:
                raise entry.error(f"{key!r} is given twice")
            nested[group] = Entry(inner | {name: entry}, entry.place)
    return nested


def gains_text(
    certificate: Certificate, proof: Mapping[str, Sequence[float]], comment: str = ""
) -> str:
    """The file for a sealed certificate. It loads as it is with `--params-file`."""
    claim = {name: value for name, value in asdict(certificate).items() if value is not None}
    # A node needs a control period, so a continuous controller's 0 stays out of its parameters.
    parameters = {name: claim[name] for name in ("kp", "kd", *PARAMETERS) if claim.get(name)}
    content = {"format_version": FORMAT_VERSION, **parameters, "certificate": claim}
    if matrices := {
        key: [float(x) for x in values] for key, values in proof.items() if len(values)
    }:
        content["proof"] = matrices
    return yaml_text({"/**": {"ros__parameters": content}}, comment)

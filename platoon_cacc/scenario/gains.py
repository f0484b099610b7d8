"""The gains file: a ROS parameter file that holds the gains, their certificate and its proof."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from platoon_cacc.core.control.certificate import VERSION_1, VERSION_3, Certificate
from platoon_cacc.core.control.settings import ControllerSettings
from platoon_cacc.core.declare import declarations
from platoon_cacc.core.loop import Loop
from platoon_cacc.scenario.document import Entry, build, check_version, read_document, typed
from platoon_cacc.scenario.dump import yaml_text
from platoon_cacc.scenario.names import find_file

FORMAT_VERSION = 3  # each is written only if the certificate needs it
# The controller's own parameters. Those that `Loop` has too are what the tuning assumed.
PARAMETERS = (*declarations(ControllerSettings), "tau", "actuator_delay", "gain", "link_delay")
# Where a scenario has each setting of `Loop` that is not its controller's.
LOOP_KEYS = {
    "tau": ("vehicle", "tau"),
    "actuator_delay": ("vehicle", "actuator_delay"),
    "driveline_gain": ("vehicle", "gain"),
    "link_delay": ("link", "delay"),
    "sensor_period": ("sensor", "period"),
    "sensor_latency": ("sensor", "latency"),
    "closing_speed_lag": ("sensor", "closing_speed_lag"),
}
_SENSOR = {key: name for name, (section, key) in LOOP_KEYS.items() if section == "sensor"}


@dataclass(frozen=True)
class GainsFile:
    """`parameters` is what a controller would run with; `certificate` is what was proved."""

    path: Path
    kp: float
    kd: float
    parameters: Mapping[str, Entry]
    certificate: Certificate | None
    proof: Mapping[str, tuple[float, ...]]
    sensor: Mapping[str, Entry] = field(default_factory=dict)

    def values(self) -> dict[str, Any]:
        """The parameters, by a certificate's names for them."""
        declared = declarations(Loop) | declarations(ControllerSettings)
        return {x: typed(declared[x].kind, entry, x) for x, entry in self._entries().items()}

    def defaults(self) -> dict[str, Any]:
        """What a controller would take for the parameters of its loop that the file leaves out."""
        declared = declarations(Loop) | declarations(ControllerSettings)
        missing = (x for x in (*PARAMETERS, *LOOP_KEYS) if x not in self._entries())
        return {name: declared[name].default for name in missing if name in declarations(Loop)}

    def layer(self) -> dict[str, dict[str, Entry]]:
        """The parameters, by a scenario's sections and keys."""
        layer: dict[str, dict[str, Entry]] = {}
        for name, entry in self._entries().items():
            section, key = LOOP_KEYS.get(name, ("controller", name))
            layer.setdefault(section, {})[key] = entry
        return layer

    def _entries(self) -> dict[str, Entry]:
        return _by_loop_names(self.parameters, self.sensor)

    def problems(self) -> list[str]:
        """Why the certificate does not speak for this file's own parameters; empty if it does."""
        if self.certificate is None:
            return ["the file holds no certificate"]
        values = {k: x for k, x in self.values().items() if k in declarations(Certificate)}
        stray = [f"{name} is not covered" for name in self.uncovered()]
        return self.certificate.differences(**values) + stray

    def uncovered(self) -> list[str]:
        """The parameters that may change the loop, and that a certificate has no word for."""
        return [
            x for x in self._entries() if x not in (*declarations(Certificate), "standstill_gap")
        ]


def _by_loop_names(
    parameters: Mapping[str, Entry], sensor: Mapping[str, Entry]
) -> dict[str, Entry]:
    named = {"driveline_gain" if key == "gain" else key: x for key, x in parameters.items()}
    return named | {_SENSOR[key]: entry for key, entry in sensor.items()}


def read_gains(name: str | Path, beside: Path | None = None) -> GainsFile:
    """Read a gains file, or one of the shipped ones by name."""
    path = find_file(name, "gains", beside)
    known = ("format_version", *PARAMETERS, "sensor", "certificate", "proof")
    entries = _nested(_parameters(read_document(path)))
    check_version(entries, FORMAT_VERSION)
    entries = Entry(entries, str(path)).mapping("a gains file", known)

    own = {key: entry for key, entry in entries.items() if key in declarations(ControllerSettings)}
    law = build(ControllerSettings, own, "", str(path))
    sensor = entries.pop("sensor").mapping("sensor", _SENSOR) if "sensor" in entries else {}
    named = _by_loop_names(entries, sensor)
    build(Loop, {key: entry for key, entry in named.items() if key in LOOP_KEYS}, "", str(path))
    certificate, proof = None, {}
    if claim := entries.pop("certificate", None):
        certificate = build(Certificate, claim.mapping("certificate"), "certificate", claim.place)
    if matrices := entries.pop("proof", None):
        for key, entry in matrices.mapping("proof").items():
            proof[key] = typed(tuple[float, ...], entry, f"proof.{key}")
    return GainsFile(path, law.kp, law.kd, entries, certificate, proof, sensor)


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
    added = certificate.additions()
    claim = {
        name: value
        for name, value in asdict(certificate).items()
        if value is not None and (name in VERSION_1 or name in added)
    }
    if certificate.law == "blend":  # written out, whatever later becomes of the defaults
        claim |= {"blend_lag": certificate.blend_lag, "blend_decay": certificate.blend_decay}
    # A node needs a control period, so a continuous controller's 0 stays out of its parameters.
    parameters = {
        name: claim[name] for name in ("kp", "kd", *PARAMETERS) if claim.get(name) or name in added
    }
    if (weakest := certificate.span("driveline_gain")[0]) != 1:
        parameters["gain"] = weakest
    if sensor := {key: claim[name] for key, name in _SENSOR.items() if name in claim}:
        parameters["sensor"] = sensor
    version = 3 if added.keys() & VERSION_3 else 2 if added or certificate.method == "robust" else 1
    content = {"format_version": version, **parameters, "certificate": claim}
    if matrices := {
        key: [float(x) for x in values] for key, values in proof.items() if len(values)
    }:
        content["proof"] = matrices
    return yaml_text({"/**": {"ros__parameters": content}}, comment)

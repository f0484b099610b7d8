"""How a sweep of each format version names its settings, so that its folder is recognised."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import yaml

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.scenario.dump import FORMAT_VERSION, scenario_text, yaml_text
from platoon_cacc.scenario.model import Scenario

# The keys that a scenario had in the earlier versions, in their order, by the key above them.
# `2:grade` came with version 2. Those of the present version are listed once it is superseded.
_KEYS = {
    "": "format_version description vehicles duration seed plain 2:grade external cut_ins "
    "controller supervisor vehicle 2:assumed sensor link start overrides certificate notes leader",
    "cut_ins": "start end vehicle gap speed_difference 2:speed 2:commands 2:cut_out",
    "controller": "kp kd time_gap standstill_gap control_period beacon_period 2:law 2:spacing "
    "2:blend_lag 2:blend_decay 2:match_tau 2:match_delay",
    "supervisor": "trusted_dropouts recovery_time fallback_time_gap time_gap_rate estimator_lag "
    "set_speed approach_speed comfort_acceleration comfort_jerk max_jerk min_gap "
    "predecessor_braking stop_speed hold_braking sensor_timeout stop_braking",
    "vehicle": "tau actuator_delay length max_acceleration max_braking 2:gain 2:drag",
    "assumed": "2:tau 2:actuator_delay 2:max_braking 2:gain",
    "sensor": "period latency 2:speed_latency 2:closing_speed_lag speed_noise acceleration_noise "
    "gap_noise gap_rate_noise max_range fails_at",
    "link": "model dropouts loss_probability bad_loss_probability good_to_bad bad_to_good "
    "pattern blackouts zones braking_jam braking_threshold delay jitter 2:false_beacons "
    "false_command false_from",
    "start": "speed gap",
    "certificate": "time_gap tau beacon_period epsilon actuator_delay link_delay control_period "
    "2:sensor_latency 2:sensor_period 2:closing_speed_lag 2:driveline_gain 2:law 2:blend_lag "
    "2:blend_decay 2:tau_min 2:actuator_delay_min 2:link_delay_min 2:sensor_latency_min "
    "2:driveline_gain_min 2:matched_tau_min kp kd method max_dropouts broken_at 2:any_outage "
    "digest",
    "leader": "initial_speed commands sine_amplitude sine_period samples sample_period times "
    "speeds",
}


def settings_text(sample: Scenario, gains: Iterable[tuple[Any, ...]], version: int) -> str:
    """What that version hashes. `gains` holds `ScenarioFile.gains_values` for each gains file."""
    sample = replace(sample, proof={})  # no run depends on how its certificate was proved
    if version == FORMAT_VERSION:
        return scenario_text(sample) + repr(list(gains))
    content = _known(yaml.safe_load(scenario_text(sample)), "", version)
    content["format_version"] = version
    content["overrides"] = {
        n: _known(part, "", version) for n, part in content["overrides"].items()
    }
    claims = [(*values, claim and _Claim(claim, version)) for *values, claim in gains]
    return yaml_text(content) + repr(claims)


def _keys(name: str, version: int) -> list[str]:
    marked = (word.rpartition(":") for word in _KEYS[name].split())
    return [key for since, _, key in marked if int(since or 1) <= version]


def _known(value: Any, name: str, version: int) -> Any:
    if name not in _KEYS or not isinstance(value, dict | list):
        return value
    if isinstance(value, list):
        return [_known(item, name, version) for item in value]
    return {key: _known(value[key], key, version) for key in _keys(name, version) if key in value}


class _Claim:
    def __init__(self, certificate: Certificate, version: int) -> None:
        self._values = {key: getattr(certificate, key) for key in _keys("certificate", version)}

    def __repr__(self) -> str:
        return f"Certificate({', '.join(f'{key}={x!r}' for key, x in self._values.items())})"

"""How a sweep of format version 1 named its settings, so that its folder is recognised."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from typing import Any

import yaml

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.scenario.dump import scenario_text, yaml_text
from platoon_cacc.scenario.model import Scenario

# The keys that a scenario had, in their order, by the key above them.
_KEYS = {
    "": "format_version description vehicles duration seed plain external cut_ins controller "
    "supervisor vehicle sensor link start overrides certificate notes leader",
    "cut_ins": "start end vehicle gap speed_difference",
    "controller": "kp kd time_gap standstill_gap control_period beacon_period",
    "supervisor": "trusted_dropouts recovery_time fallback_time_gap time_gap_rate estimator_lag "
    "set_speed approach_speed comfort_acceleration comfort_jerk max_jerk min_gap "
    "predecessor_braking stop_speed hold_braking sensor_timeout stop_braking",
    "vehicle": "tau actuator_delay length max_acceleration max_braking",
    "sensor": "period latency speed_noise acceleration_noise gap_noise gap_rate_noise "
    "max_range fails_at",
    "link": "model dropouts loss_probability bad_loss_probability good_to_bad bad_to_good "
    "pattern blackouts zones braking_jam braking_threshold delay jitter "
    "false_command false_from",
    "certificate": "time_gap tau beacon_period epsilon actuator_delay link_delay control_period kp "
    "kd method max_dropouts broken_at digest",
    "leader": "initial_speed commands sine_amplitude sine_period samples sample_period times "
    "speeds",
}


def settings_hash(sample: Scenario, gains: Iterable[tuple[Any, ...]]) -> str:
    """`gains` holds `ScenarioFile.gains_values` for each gains file of the sweep."""
    content = _known(yaml.safe_load(scenario_text(sample)), "") | {"format_version": 1}
    content["overrides"] = {n: _known(part, "") for n, part in content["overrides"].items()}
    text = yaml_text(content) + repr([(*values, _Claim(claim)) for *values, claim in gains])
    return hashlib.sha256(text.encode()).hexdigest()


def _known(value: Any, name: str) -> Any:
    if name not in _KEYS or not isinstance(value, dict | list):
        return value
    if isinstance(value, list):
        return [_known(item, name) for item in value]
    return {key: _known(value[key], key) for key in _KEYS[name].split() if key in value}


class _Claim:
    def __init__(self, certificate: Certificate | None) -> None:
        self._certificate = certificate

    def __repr__(self) -> str:
        if self._certificate is None:
            return "None"
        names = _KEYS["certificate"].split()
        return f"Certificate({', '.join(f'{x}={getattr(self._certificate, x)!r}' for x in names)})"

"""Whether a certificate speaks for a scenario, judged from a list of what is covered.

A setting that differs from its default and is not listed here counts as not covered.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, Protocol

from platoon_cacc.core.control.built_loop import own_latency
from platoon_cacc.core.control.certificate import JITTER, Certificate
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.declare import Settings, declarations
from platoon_cacc.core.limits import MAX_SPEED
from platoon_cacc.core.loop import CERTIFIED_LAWS, OF_THE_CAR, OVERTAKING, ticks

NOISY = "the sensors are noisy"
ONLY_NOISY = f"{NOISY}; the loop is certified apart from the noise"

# The settings that a certificate names, by its names for them. They must agree with it.
_COMPARED = {
    "controller": {
        name: name
        for name in (
            *("kp", "kd", "time_gap", "control_period", "beacon_period"),
            *("law", "blend_lag", "blend_decay"),
        )
    },
    "vehicle": {"tau": "tau", "actuator_delay": "actuator_delay", "gain": "driveline_gain"},
    "sensor": {
        "period": "sensor_period",
        "latency": "sensor_latency",
        "closing_speed_lag": "closing_speed_lag",
    },
    "link": {"delay": "link_delay"},
}
# Any value of these is covered. Either it is no part of the loop, or the record of a run shows
# when it acted: as an outage, a limit reached or a change of mode.
_FREE = {
    "run": ("description", "vehicles", "duration", "seed", "plain"),
    "leader": (
        *("initial_speed", "commands", "sine_amplitude", "sine_period"),
        *("samples", "sample_period", "times", "speeds"),
    ),
    "controller": ("standstill_gap", "match_tau", "match_delay"),  # see `true_loop`
    "supervisor": (
        *("trusted_dropouts", "recovery_time", "fallback_time_gap", "time_gap_rate"),
        *("estimator_lag", "set_speed", "approach_speed", "comfort_acceleration", "comfort_jerk"),
        *("max_jerk", "min_gap", "predecessor_braking", "stop_speed", "hold_braking"),
        "graded_brakes",
        *("sensor_timeout", "stop_braking", "max_descent", "response_margin"),
        *("wrong_samples", "gap_error", "gap_rate_error", "speed_error", "gap_drift"),
        *("cut_in_braking", "target_memory"),
    ),
    "vehicle": ("length", "max_acceleration", "max_braking"),
    "assumed": ("tau", "actuator_delay", "max_braking", "gain"),  # but see `_mismatches`
    "sensor": (
        "speed_latency",  # see `true_loop`
        # These only shape a noise or a fault, which is named by its size or its rate.
        *("gap_noise_time", "miss_duration", "false_target_duration", "jump_size", "jump_duration"),
    ),
    "link": (
        *("model", "dropouts", "loss_probability", "bad_loss_probability", "good_to_bad"),
        *("bad_to_good", "pattern", "blackouts", "zones", "braking_jam", "braking_threshold"),
        "false_from",
        "jitter",  # see `true_loop` and `_mismatches`
    ),
}
# The plain law has no mode that would show a target out of range.
_FREE_IF_SUPERVISED = {"sensor": ("max_range",)}
_IN_WORDS = {
    "run.cut_ins": "a stranger cuts in",
    "run.external": "some vehicles are not simulated",
    **dict.fromkeys(("link.false_command", "link.false_beacons"), "beacons are forged"),
    "run.grades": "the road's grade varies",
    "sensor.fails_at": "the sensors fail",
    "sensor.min_range": "the radar has a blind zone",
    "sensor.acceleration_bias": "the accelerometer has a bias",
    **dict.fromkeys(("sensor.misses", "sensor.miss_rate"), "the radar misses its target"),
    **dict.fromkeys(
        ("sensor.false_targets", "sensor.false_target_rate"), "the radar reports false targets"
    ),
    "sensor.jump_rate": "the measured range jumps",
    **dict.fromkeys(("start.speed", "start.gap"), "the platoon does not start in equilibrium"),
    **{f"sensor.{x}_noise": NOISY for x in ("speed", "acceleration", "gap", "gap_rate")},
}


class Platoon(Protocol):
    """What is read of a `Scenario`."""

    @property
    def run(self) -> Any: ...
    @property
    def certificate(self) -> Certificate | None: ...
    @property
    def setups(self) -> Mapping[int, Setup]: ...
    @property
    def common(self) -> Any: ...
    def member(self, number: int) -> Any: ...


def problems(scenario: Platoon) -> list[str]:
    """Why the certificate does not speak for this platoon, whatever then happens in the run."""
    if laws := uncertified_laws(scenario):
        return laws
    found = list(dict.fromkeys([*_differences(scenario), *uncovered(scenario)]))
    return [ONLY_NOISY] if found == [NOISY] else found


def uncertified_laws(scenario: Platoon) -> list[str]:
    laws = dict.fromkeys(setup.controller.law for setup in scenario.setups.values())
    return [f"the law {law!r} has no certificate" for law in laws if law not in CERTIFIED_LAWS]


def uncovered(scenario: Platoon) -> Iterator[str]:
    """What no certificate could cover, whichever loop it were made for."""
    sections = [*_sections(scenario), ("vehicle", scenario.member(0).vehicle)]
    for number in _distinct_followers(scenario):
        sections += _sections(scenario.member(number))
        yield from _mismatches(scenario.member(number), scenario.setups[number])
    for title, section in sections:
        listed = {*_COMPARED.get(title, ()), *_FREE.get(title, ())}
        if not scenario.run.plain:
            listed.update(_FREE_IF_SUPERVISED.get(title, ()))
        for name, declared in declarations(type(section)).items():
            if name not in listed and getattr(section, name) != declared.default:
                key = f"{title}.{name}"
                yield _IN_WORDS.get(key, f"{key.removeprefix('run.')} is not covered")


def true_loop(scenario: Platoon, number: int) -> dict[str, Any]:
    """A vehicle's loop as it is simulated, by a certificate's names. A leader is only a plant."""
    member = scenario.member(number)
    values = {
        name: getattr(getattr(member, title), key)
        for title in (_COMPARED if number else ["vehicle"])
        for key, name in _COMPARED[title].items()
    }
    if number:  # the time gap that is held, which need not be the one asked for
        values["time_gap"] = scenario.setups[number].time_gap
        values["speed_period"] = member.sensor.period
        values["speed_latency"] = own_latency(member.sensor, member.controller.control_period)
        jitter = member.link.jitter * (not _unprovable_jitter(member))
        values |= {"link_jitter": jitter, "link_delay_min": member.link.delay if jitter else None}
        values["link_delay"] = round(member.link.delay + jitter, 12)
    # The leader is matched by the settings that are common to all, and knows its own plant.
    law, told = (
        (member.controller, member.told) if number else (scenario.common.controller, member.vehicle)
    )
    if (law.match_tau or 0.0) > told.tau:
        values |= {"tau": law.match_tau, "matched_tau": member.vehicle.tau}
    period = law.control_period
    if (missing := ticks(law.match_delay or 0.0, period) - ticks(told.actuator_delay, period)) > 0:
        whole = ticks(member.vehicle.actuator_delay, period) + missing
        values["actuator_delay"] = round(whole * period, 12)
    return values


def bounded_filters(scenario: Platoon) -> list[tuple[float, float, float]]:
    """How each vehicle's ω becomes the signal that a certificate for ranges bounds, if one applies.

    That is g·(τ₀s + 1)/(τs + 1), with τ₀ the slowest lag. Each entry is (b₀, b₁, a) in
    y[k] = b₀·ω[k] + b₁·ω[k-1] + a·y[k-1].
    """
    claim = scenario.certificate
    if claim is None or claim.alike or not claim.has_ranges:
        return []
    if problems(scenario) not in ([], [ONLY_NOISY]):
        return []

    def shape(loop: dict[str, Any]) -> tuple[float, float, float]:
        slowest, own = (math.exp(-claim.control_period / tau) for tau in (claim.tau, loop["tau"]))
        first = loop["driveline_gain"] * (1 - own) / (1 - slowest)
        return first, -first * slowest, own

    return [shape(true_loop(scenario, number)) for number in (0, *scenario.setups)]


def told_loops(scenario: Platoon) -> list[dict[str, Any]]:
    """Each different follower's loop as its controller is told it, and then the leader's."""
    loops = []
    for number in _distinct_followers(scenario):
        true = true_loop(scenario, number)  # a controller is not told of the jitter
        loops.append(
            true | scenario.setups[number].loop.values() | {"link_delay": true["link_delay"]}
        )
    leader, told = true_loop(scenario, 0), scenario.member(0).told
    if "matched_tau" not in leader:
        leader["tau"] = told.tau
    if not scenario.common.controller.match_delay:
        leader["actuator_delay"] = told.actuator_delay
    return [*loops, leader]


def _unprovable_jitter(member: Any) -> str:
    if member.link.jitter > member.controller.beacon_period:
        return f"link.jitter {OVERTAKING}"
    return JITTER if member.link.jitter and member.controller.law != "ploeg" else ""


def _mismatches(member: Any, setup: Setup) -> Iterator[str]:
    """Settings that are covered, but not with each other."""
    law = member.controller
    yield from filter(None, [_unprovable_jitter(member)])
    if (law.match_tau or 0.0) > member.told.tau != member.vehicle.tau:
        yield "a vehicle matches another from a lag that is not its own"
    if not setup.plain and member.told.max_braking > member.vehicle.max_braking:
        yield "a vehicle's brakes can saturate without its controller knowing"
    if setup.time_gap_at(MAX_SPEED) > setup.time_gap:
        yield "behind stronger brakes, a time gap grows with the speed"


def _differences(scenario: Platoon) -> Iterator[str]:
    if scenario.certificate is None:
        yield "the gains have no certificate"
        return
    loops = [true_loop(scenario, number) for number in (*_distinct_followers(scenario), 0)]
    for loop in loops:
        yield from scenario.certificate.differences(**loop)
    for name in OF_THE_CAR if scenario.certificate.alike else ():
        values = {loop[name] for loop in loops}
        if name == "actuator_delay":
            values = {ticks(value, scenario.common.controller.control_period) for value in values}
        if len(values) > 1:
            yield f"the cars differ in {name}, but the certificate is for cars of one kind"


def _distinct_followers(scenario: Platoon) -> list[int]:
    pairs = scenario.setups.items()
    return list({(id(scenario.member(n)), id(setup)): n for n, setup in pairs}.values())


def _sections(owner: object) -> list[tuple[str, Settings]]:
    parts = vars(owner).items()
    return [(key, x) for key, x in parts if isinstance(x, Settings) and key != "certificate"]

"""What the supervisor and the guard would make of a loop that `tune` or `certify` speaks of."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.settings import ControllerSettings
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.declare import declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import Loop
from platoon_cacc.scenario.gains import LOOP_KEYS
from platoon_cacc.tuning.certify import sampled
from platoon_cacc.tuning.result import MissConditions, Result
from platoon_cacc.tuning.settings import NOISES, ProofSettings

# Stable with any lag and dead time, for what must be worked out before there are gains.
ANY_GAINS: dict[str, Any] = {"kp": 1e-3, "kd": 0.05}


def setup_for(loop: Loop, noise: ProofSettings, node: Setup | None, kp: float, kd: float) -> Setup:
    """A driver file's `node` with gains for `loop`; without one, a car with the default brakes."""
    loop = sampled(loop)
    # The guard plans with a certificate's ranges. It does not look at what is claimed.
    claim = Certificate(**asdict(loop), kp=kp, kd=kd, method="robust", max_dropouts=0).sealed()
    law = {x: getattr(claim, x) for x in declarations(ControllerSettings) if hasattr(claim, x)}
    parts: dict[str, dict[str, Any]] = {
        "vehicle": {},
        "sensor": dict(noise.given_noise()),
        "link": {},
    }
    for name, (section, key) in LOOP_KEYS.items():
        if node is None or claim.differences(**{name: node.loop.values()[name]}):
            worst = loop.span(name)[0] if name == "driveline_gain" else getattr(loop, name)
            parts[section][key] = worst
    base = node or Setup(ControllerSettings(**ANY_GAINS))
    return replace(
        base,
        controller=replace(base.controller, **law),
        vehicle=replace(base.vehicle, **parts["vehicle"]),
        sensor=replace(base.sensor, **parts["sensor"]),
        link_delay=loop.link_delay,
        certificate=claim,
    )


def with_time_gaps(result: Result, noise: ProofSettings, node: Setup | None = None) -> Result:
    if result.kp is None or result.kd is None:
        return result
    try:
        setup = setup_for(result.loop, noise, node, result.kp, result.kd)
    except InputError:  # the vehicle is unstable, or no node could run at this control period
        return result
    warnings = result.warnings
    speed = (setup.supervisor.set_speed or setup.usual_speed) if node else 0.0
    if warning := setup.time_gap_warning(speed):
        warnings += (f"{warning}, which needs its own certificate",)
    if (given := noise.given_noise()) and not {"gap_noise", "gap_rate_noise"} & {*given}:
        warnings += (
            "the command noise, the supervisor's time gaps and the tolerated miss are for a range "
            "sensor without noise; give --gap-noise and --gap-rate-noise",
        )
    return with_figures_of(setup, replace(result, warnings=warnings))


def with_figures_of(setup: Setup, result: Result) -> Result:
    """Add the time gaps and the tolerated miss of `setup`."""
    noise = {name: getattr(setup.sensor, name) for name in NOISES}
    descent = setup.supervisor.max_descent or 0.0
    return replace(
        result,
        shortest_time_gap=setup.shortest_time_gap,
        fallback_time_gap=setup.fallback_time_gap,
        tolerated_miss=setup.tolerated_miss,
        miss_conditions=MissConditions(
            setup.usual_speed, setup.braking, setup.predecessor_braking, noise, descent
        ),
    )

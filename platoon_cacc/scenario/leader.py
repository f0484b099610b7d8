"""What the leader does."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from platoon_cacc.core.control.settings import VehicleSettings
from platoon_cacc.core.declare import SettingError, Settings, setting
from platoon_cacc.core.limits import MAX_SPEED
from platoon_cacc.core.loop import TIME_TOLERANCE, ticks
from platoon_cacc.core.world.leader import Profile, commanded, tracking
from platoon_cacc.core.world.settings import Manoeuvre
from platoon_cacc.data.description import Description


@dataclass(frozen=True)
class LeaderSettings(Settings):
    """Either commands, which add up (`commands`, the sine, `samples`), or speeds to track."""

    initial_speed: float = setting(
        20.0, "m/s", "Speed at time 0. A speed trace brings its own.", 0.0, MAX_SPEED
    )
    commands: tuple[Manoeuvre, ...] = setting(
        (), "", "Steps of the command. With no motion given at all, those of the reference run."
    )
    sine_amplitude: float = setting(0.0, "m/s²", "Amplitude of a sinusoidal command.", 0.0, 20.0)
    sine_period: float = setting(10.0, "s", "Its period.", 0.05, 10_000.0)
    samples: tuple[float, ...] = setting((), "m/s²", "Commands, each held for `sample_period`.")
    sample_period: float = setting(0.01, "s", "How long each of `samples` lasts.", 0.001, 1000.0)
    times: tuple[float, ...] = setting((), "s", "The rising times of `speeds`, from 0.")
    speeds: tuple[float, ...] = setting((), "m/s", "Speeds to track, joined by straight lines.")

    def validate(self) -> None:
        if self.samples and not np.max(np.abs(self.samples)) <= 20:
            raise SettingError("samples", "must lie from -20 to 20 m/s²")
        if len(self.times) != len(self.speeds):
            raise SettingError(
                "speeds", f"has {len(self.speeds)} entries, but times has {len(self.times)}"
            )
        if not self.speeds:
            return
        if self.commands or self.sine_amplitude or self.samples:
            raise SettingError("speeds", "cannot be combined with commands, a sine or samples")
        if len(self.times) < 2 or self.times[0] != 0 or not np.all(np.diff(self.times) > 0):
            raise SettingError("times", "must start at 0 and rise, with at least two entries")
        if not 0 <= np.min(self.speeds) <= np.max(self.speeds) <= MAX_SPEED:
            raise SettingError("speeds", f"must lie from 0 to {MAX_SPEED:g} m/s")
        if self.initial_speed not in (LeaderSettings.initial_speed, self.speeds[0]):
            raise SettingError("initial_speed", f"contradicts the first speed, {self.speeds[0]:g}")
        object.__setattr__(self, "initial_speed", float(self.speeds[0]))

    def profile(self, vehicle: VehicleSettings, period: float, steps: int) -> Profile:
        """This motion on `steps` control ticks, for the given vehicle."""
        if self.speeds:
            response = vehicle.tau + vehicle.actuator_delay
            return tracking(np.array(self.times), np.array(self.speeds), period, steps, response)
        time = np.arange(steps) * period
        command = np.zeros(steps)
        if self.sine_amplitude:
            command += self.sine_amplitude * np.sin(2 * np.pi * time / self.sine_period)
        for step in self.commands:
            end = None if step.end is None else ticks(step.end, period)
            command[ticks(step.start, period) : end] += step.acceleration
        if self.samples:
            index = (time / self.sample_period + TIME_TOLERANCE).astype(int)
            command += np.append(self.samples, 0.0)[np.minimum(index, len(self.samples))]
        return commanded(command)

    def top_speed(self, vehicle: VehicleSettings, period: float, steps: int) -> float:
        """The highest speed that this motion asks for. Braking at rest does not count."""
        if self.speeds:
            return max(self.speeds)
        speed = (
            self.initial_speed + np.cumsum(self.profile(vehicle, period, steps).command) * period
        )
        speed -= np.minimum.accumulate(np.minimum(speed, 0.0))
        return min(max(float(speed.max()), self.initial_speed), MAX_SPEED)


REFERENCE_COMMANDS = (
    Manoeuvre(start=5.0, end=10.0, acceleration=2.0),
    Manoeuvre(start=20.0, end=23.0, acceleration=-4.0),
)


@dataclass(frozen=True)
class TraceSettings(Description):
    """A file of speeds for the leader to track, and how to read it where it does not say."""

    file: str | None = setting(None, "", "A speed trace: a table, a GPX track or a bag.")

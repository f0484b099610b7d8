"""Coming to rest, and staying there."""

from __future__ import annotations

from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.setup import Setup


class Standing:
    hold_braking: float
    _stop_braking: float
    _stop_speed: float
    _standstill_gap: float
    _period: float
    _reckoned_speed: float
    _was_stale: bool

    def __init__(self, setup: Setup) -> None:
        supervisor = setup.supervisor
        self.hold_braking, self._stop_braking = supervisor.hold_braking, supervisor.stop_braking
        self._stop_speed = supervisor.stop_speed
        self._standstill_gap = setup.controller.standstill_gap
        self._period = setup.controller.control_period
        self._reckoned_speed, self._was_stale = 0.0, False

    def holds(
        self, reading: Reading, held: bool, speed_ahead: float, error: float, cruise_speed: float
    ) -> bool:
        """Hold when stopped with nowhere to go. Only the sensors can release it, not a beacon."""
        if not held and reading.speed >= self._stop_speed:
            return False
        slack = 2.0 if held else 1.0
        blocked = (
            reading.has_target
            and speed_ahead < slack * self._stop_speed
            and error < slack * self._standstill_gap / 2
        )
        return blocked or cruise_speed < self._stop_speed

    def blind_command(self, previous: float, claimed: float) -> float:
        """Never ease off unseeing, and brake harder if the vehicle ahead says that it does."""
        return min(-self._stop_braking, previous, claimed)

    def at_rest(self, reading: Reading, command: float, stale: bool) -> bool:
        """Whether the vehicle stands, by dead reckoning while the sensors are stale."""
        if stale and self._was_stale:
            self._reckoned_speed += command * self._period
        else:
            self._reckoned_speed = reading.speed
        self._was_stale = stale
        return self._reckoned_speed < 2 * self._stop_speed

"""A law of one's own: `platoon-cacc simulate --law examples/laws/speed_matching.py`."""

from platoon_cacc.laws import Inputs, Law


class SpeedMatching(Law):
    """Copies part of the command ahead while that is fresh, and matches the speed by radar."""

    hears = "command"

    def command(self, now: Inputs) -> float:
        error = now.gap - now.standstill_gap - now.time_gap * now.speed
        copied = 0.6 * now.ahead.command if now.ahead.age < 0.5 else 0.0
        return 0.2 * error + 0.8 * now.gap_rate + copied

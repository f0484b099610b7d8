"""Attacks the certificates of seeded random loops through the real controller.

Each loop has cars that are alike inside ranges of lag, dead time and gain (every fifth has unlike
cars), a link with jitter, and mostly an own speed that is fresher than the radar. Its gains come
from `tune`.

The plain law is linear, so the real controller's responses to impulses give the worst motion ahead
for any repeating pattern of lost and late beacons. The search goes over cars at the ends of and
inside the ranges, and over patterns of up to Δ losses. What it finds worst is then played through
the real controller, sensors, receiver and plants. That is done behind a car that beacons its
command, and behind a leader or a disengaged follower that beacons its measured acceleration.

To show that the check can fail, the same is done with `broken_at` + 1 losses, and the first link is
held against the ordinary bound. Arguments are seeds, in place of 0 to 29.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import math
import sys
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from platoon_cacc.core.adapter.pilot import Pilot
from platoon_cacc.core.control.controller import Controller
from platoon_cacc.core.control.law import Reading, filtered
from platoon_cacc.core.control.link.receiver import BeaconReceiver
from platoon_cacc.core.control.settings import ControllerSettings, VehicleSettings
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.loop import (
    RANGED,
    beacon_ticks,
    filter_weight,
    link_ticks,
    sample_ticks,
    ticks,
)
from platoon_cacc.core.world.plant import Plant
from platoon_cacc.core.world.sensors import Sensors
from platoon_cacc.core.world.settings import SensorSettings
from platoon_cacc.jobs.tune import tune_question
from platoon_cacc.tuning.check import check
from platoon_cacc.tuning.result import Result

SPEED = 20.0  # m/s


BEACONS = ("command", "leader", "follower")  # the last two beacon their measured acceleration
Pattern = tuple[
    tuple[int, float], ...
]  # the losses before each delivery, and its share of the jitter


def random_loop(seed: int) -> dict:
    """The arguments of `tune`."""
    dice = np.random.default_rng(seed)
    tick, alike = float(dice.choice([0.025, 0.05, 0.05])), seed % 5 != 4
    beacon, width = float(dice.choice([0.1, 0.2])), 1.0 if alike else 0.3
    tau, delay, gain = dice.uniform([0.1, 0.05, 0.75], [0.3, 0.25, 1.0]).tolist()
    more = (width * dice.uniform([0.05, 0.05, 0.05], 0.25)).tolist()
    link = tick * int(dice.integers(1, 3))
    loop = {
        "time_gap": round(dice.uniform(1.5, 2.2), 2),
        "control_period": tick,
        "beacon_period": beacon,
        "slowest_pole": -round(dice.uniform(0.2, 0.35), 2),
        "c1_points": 8,
        "c2_points": 1,
        "alike": alike,
        "tau": (tau, tau + more[0]),
        "actuator_delay": (delay, delay + more[1]),
        "driveline_gain": (gain, gain + more[2]),
        "link_delay": (link, link + tick * int(dice.integers(1, round(beacon / tick) + 1))),
        "sensor_latency": float(dice.choice([0.05, 0.1, 0.15])),
        "sensor_period": float(dice.choice([0.0, 0.05, 0.1])),
        "closing_speed_lag": float(dice.choice([0.0, 0.0, 0.1])),
    }
    if seed % 4 != 3:
        loop |= {"speed_latency": 0.0, "sensor_wait": float(dice.choice([0.0, tick]))}
        if dice.random() < 0.5:
            loop["speed_period"] = 0.0
    return loop


class Cars:
    """Two cars of a loop. `own` and `ahead` are their shares of the ranges, in the order of
    RANGED and then the latency of the own speed."""

    def __init__(self, result: Result, own: np.ndarray, ahead: np.ndarray) -> None:
        self.loop = loop = result.loop
        self.period = period = loop.control_period
        names, spans = (*RANGED, "own"), [*map(loop.span, RANGED), loop.own_latencies]
        self.ahead, self.own = (
            {name: a + t * (b - a) for name, (a, b), t in zip(names, spans, x, strict=True)}
            for x in (own if loop.alike else ahead, own)
        )
        self.told_gain = loop.span("driveline_gain")[round(ahead[4])]  # of a disengaged car ahead
        self.wait = loop.sensor_wait * round(own[3])
        quickest, slowest = (link_ticks(x, period) for x in loop.span("link_delay"))
        self.link = round(quickest + own[2] * (slowest - loop.jitter_ticks - quickest))
        timing = {x: getattr(loop, x) for x in ("time_gap", "control_period", "beacon_period")}
        self.law = ControllerSettings(kp=result.kp, kd=result.kd, **timing)
        self.every = beacon_ticks(loop.beacon_period, period)
        self.steps = round(10 / -result.slowest_pole / period)  # in which a response dies away
        # For an impulse of ω ahead, and then of the held beacon, on each phase of the sensors.
        self.phases = sample_ticks(loop.sensor_period, period)
        impulses = np.eye(self.phases, self.steps + 2 * self.phases, self.phases)
        self.responses = [
            np.array([self.play(*pick(x))[:, x.argmax() :][:, : self.steps] for x in impulses])
            for pick in (lambda x: (x, lambda *_: 0.0), lambda x: (0 * x, lambda tick, _: x[tick]))
        ]

    def play(
        self, omega: np.ndarray, hear: Callable[[int, tuple], float], beacons: str = "command"
    ) -> np.ndarray:
        """The bounded signal of both cars, and each of BEACONS. `hear` gets the tick and those of
        the tick before, and gives the one that is held. Only `beacons` is by a node's code."""
        loop, period, h, own = self.loop, self.period, self.loop.time_gap, self.own
        cars = [
            VehicleSettings(x["tau"], x["actuator_delay"], gain=x["driveline_gain"])
            for x in (self.ahead, own)
        ]
        follower = Controller(Setup(self.law, cars[1], plain=True))
        told = Setup(self.law, replace(cars[0], gain=self.told_gain), plain=True)
        pilot, disengaged = Pilot(told), Controller(told, engaged=False)
        first = Plant(cars[0], self.law.standstill_gap + h * SPEED, SPEED, period, limits=False)
        second = Plant(cars[1], 0.0, SPEED, period, limits=False)
        late, apart = own["sensor_latency"] + self.wait, loop.speed_latency is not None
        radar = SensorSettings(loop.sensor_period, late, closing_speed_lag=loop.closing_speed_lag)
        inner = SensorSettings(loop.own_period, own["own"] + self.wait if apart else late)
        radar, inner, inner_ahead = (Sensors(x, (0, 0), period) for x in (radar, inner, inner))
        said, rows, delays = (0.0, 0.0, 0.0), [], [ticks(x.actuator_delay, period) for x in cars]
        for tick in range(len(omega) + max(delays) + 1):
            now = min(tick, len(omega) - 1)  # the rest only lets the commands reach the wheels
            gap, rate = first.position - second.position, first.speed - second.speed
            truth = (tick, second.speed, second.acceleration, gap, rate)
            reading = Reading(*inner.measure(*truth)[:2], *radar.measure(*truth)[2:])
            output = follower.step(reading, hear(now, said), 0.0)
            command = filtered(said[0], omega[now], filter_weight(h, period))
            felt = inner_ahead.measure(tick, first.speed, first.acceleration, 100.0, 0.0)
            said = (command, felt.acceleration, felt.acceleration / self.told_gain)
            if beacons == "leader":
                said = (command, pilot.step(felt)[1], 0.0)
            elif beacons == "follower":
                said = (command, 0.0, disengaged.step(felt, 0.0, 0.0).announced)
            rows.append((first.acceleration, second.acceleration, *said))
            first.advance(command)
            second.advance(output.command)
        signals = np.transpose(rows)
        for row, delay in enumerate(delays):
            a = signals[row, delay:][: len(omega) + 1]
            u = a[:-1] - np.diff(a) / math.expm1(-period / (own["tau"] if loop.alike else loop.tau))
            signals[row, : len(omega)] = u + np.diff(u, prepend=0) * (h / period - 0.5)
        return signals[:, : len(omega)]

    def radio(self, pattern: Pattern, beacons: str) -> Callable[[int, tuple], float]:
        """A link with this pattern, into the real receiver."""
        jitter, which = self.loop.jitter_ticks, BEACONS.index(beacons)
        fates = [x for losses, late in pattern for x in (*[None] * losses, round(late * jitter))]
        receiver, due = BeaconReceiver(0, self.loop.beacon_period, 0.0), {}

        def hear(tick: int, said: tuple) -> float:
            number, phase = divmod(tick - 1, self.every)
            if number > 0 and not phase and (late := fates[(number - 1) % len(fates)]) is not None:
                due[tick - 1 + self.link + late] = (number, (tick - 1) * self.period, said[which])
            if tick in due:
                receiver.offer(tick * self.period, 0, *due.pop(tick))
            return receiver.held

        return hear

    def worst_motion(self, pattern: Pattern, beacons: str) -> tuple[float, float, np.ndarray]:
        """The largest gain, for ω[k] = shape[k mod N]·exp(j·angle·k); that angle; that shape."""
        size = math.lcm(self.every * sum(losses + 1 for losses, _ in pattern), self.phases)
        hear, index = self.radio(pattern, "command"), np.arange(size)
        sent = np.array([hear(k, ((k - 1) / 1000,)) for k in range(4 * size)][-size:]) * 1000
        ages = (3 * size + index - sent).round().astype(int)
        angles = np.geomspace(0.01 * self.period, math.pi / size, 24)
        turns = np.exp(-1j * angles[:, None] * np.arange(self.steps))

        def lifted(source: int, row: int) -> np.ndarray:
            turned = turns[:, None] * self.responses[source][:, row]
            turned = np.pad(turned, ((0, 0), (0, 0), (0, -self.steps % size)))
            folded = turned.reshape(len(angles), self.phases, -1, size).sum(axis=2)
            return folded[:, index % self.phases, (index[:, None] - index) % size]

        said = lifted(0, 2 + BEACONS.index(beacons))
        held = said[:, (index - ages) % size] * np.exp(-1j * np.outer(angles, ages))[..., None]
        back = np.linalg.inv(lifted(0, 0))
        gains = (lifted(0, 1) + lifted(1, 1) @ held) @ back
        best = np.linalg.eigvalsh(gains.conj().swapaxes(1, 2) @ gains)[:, -1].argmax()
        _, values, inputs = np.linalg.svd(gains[best])
        return values[0], angles[best], back[best] @ inputs[0].conj()

    def played_gain(self, pattern: Pattern, beacons: str) -> float:
        """Over one cycle, once the start has died away. Real and imaginary part are two runs."""
        _, angle, shape = self.worst_motion(pattern, beacons)
        tick = np.arange(self.steps + len(shape))
        omega = shape[tick % len(shape)] * np.exp(1j * angle * tick) * (tick > 0)
        omega *= 0.05 / abs(omega).max()  # so that the slowest swing does not stop the car
        runs = [
            self.play(x, self.radio(pattern, beacons), beacons) for x in (omega.real, omega.imag)
        ]
        ahead, own = (np.array(runs)[:, :2, -len(shape) :] ** 2).sum(axis=(0, 2))
        return math.sqrt(own / ahead)


def corner_cars(result: Result, seed: int) -> list[Cars]:
    """Slow cars behind quick ones, with each end of the gain and of the own speed; and two more."""
    ends = [((1, 1, 1, 1, x, y), (0, 0, 0, 0, 1 - x, 0)) for x in (0, 1) for y in (0, 1)]
    ends = ends[:: 1 + (result.loop.speed_latency is None)]
    more = [((0, 1, 1, 1, 1, 0), (0,) * 6), np.random.default_rng(seed).random((2, 6))]
    return [Cars(result, *np.array(each)) for each in (*ends, *more)]


def worst_gain(cars: list[Cars], losses: int, beacons: str, seed: int = 0) -> float:
    """First the worst cars under the longest hold, and then the worst pattern for those."""
    dice = np.random.default_rng(seed)
    patterns = [
        ((losses, 1.0),),
        ((losses, 0.0), (losses, 1.0)),
        ((0, 0.0), (losses, 1.0)),
        ((losses, 1.0), (losses // 3, 1.0)),
        ((losses, dice.random()), (int(dice.integers(losses + 1)), dice.random())),
    ]
    pair = max(cars, key=lambda each: each.worst_motion(patterns[0], beacons)[0])
    return pair.played_gain(max(patterns, key=lambda x: pair.worst_motion(x, beacons)[0]), beacons)


def tuned(seed: int) -> Result:
    """Where the time gap that was drawn is too short, half a second more than the least."""
    loop = random_loop(seed) | {"effort": "quick"}
    result = tune_question(**loop)[0].answer()
    if result.max_dropouts is None:
        result = tune_question(**loop | {"time_gap": result.smallest_time_gap + 0.5})[0].answer()
    return result


def main(seeds: list[int]) -> int:
    failed = 0
    for seed in seeds:
        result = tuned(seed)
        most = result.max_dropouts
        start = time.process_time()
        problems, seconds = check(result.certificate, result.proof), time.process_time() - start
        cars, bound = corner_cars(result, seed), math.sqrt(1 + result.loop.epsilon)
        gain, *measured = (worst_gain(cars, most, beacons, seed) for beacons in BEACONS)
        past = worst_gain(cars, too_many := (result.broken_at or 2 * most) + 1, "command", seed)
        first, its_bound = max(measured), result.first_link_gain or 0.0
        held = not problems and gain <= bound < min(past, first) and first <= its_bound
        failed += not held
        print(
            f"{seed}: Δ {most}, gain {gain:.4f} of {bound:.4f}; first link {first:.3f} of "
            f"{its_bound}; {too_many} losses give {past:.4f}; checked in "
            f"{seconds:.2f} s{'' if held else '; FAILED'}",
            flush=True,
        )
    print(f"{len(seeds) - failed} of {len(seeds)} passed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main([*map(int, sys.argv[1:])] or [*range(30)]))

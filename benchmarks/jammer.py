"""Flow and amplification against a jammer's duty cycle, for the worst on-off pattern found at each.

Eleven realistic cars at a 1.2 s time gap drive for ten minutes behind a leader whose speed swings
from 25 to 27.2 m/s. The jammer strikes every link at once. At each duty cycle the search tries
cycles from the shortest possible to two minutes, outages just past the certified one, and cycles in
step with the swing, for swings of 8 to 40 s. It then climbs from the worst, by changing the cycle,
its phase and the swing. Amplification is the largest ratio, from one car to the next, of the
standard deviation of speed, where the car ahead swings by more than noise does.
"""

import argparse
import math
import random
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from platoon_cacc.core.control.modes import Mode
from platoon_cacc.core.world.settings import LinkSettings
from platoon_cacc.scenario.leader import LeaderSettings
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.scenario.model import Scenario
from platoon_cacc.sim.offline import simulate

DUTIES = (0.0, 0.027, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.93, 0.96, 1.0)
SWINGS = (8.0, 12.0, 23.0, 40.0)  # s
AMPLITUDE, NOISE = 1.1, 0.3  # m/s; the second is a standard deviation
AIMS = (("flow", -1), ("amplification", 1), ("end_to_end", 1))  # which the search takes in turn
BEACONS = 20  # a second


class Attack(NamedTuple):
    cycle: int  # beacons
    phase: float  # of a cycle
    swing: float


class Harm(NamedTuple):
    flow: float
    mean_time_gap: float
    amplification: float
    end_to_end: float  # the last car's swing over the leader's
    jerk: float
    emergency: bool


def harm(base: Scenario, duty: float, attack: Attack) -> Harm:
    lost = round(duty * attack.cycle)
    pattern, shift = "1" * (attack.cycle - lost) + "0" * lost, int(attack.phase * attack.cycle)
    link = LinkSettings(model="pattern", pattern=pattern[shift:] + pattern[:shift], delay=0.02)
    leader = LeaderSettings(
        25.0, sine_amplitude=AMPLITUDE * 2 * math.pi / attack.swing, sine_period=attack.swing
    )
    scenario = replace(base, leader=leader, common=replace(base.common, link=link))
    trace = simulate(scenario)
    swings = trace.speed.std(axis=0)
    flow, time_gap = scenario.throughput(trace.speed.mean(axis=0), trace.gap.mean(axis=0))
    return Harm(
        flow,
        time_gap,
        (swings[1:] / swings[:-1])[swings[:-1] > NOISE].max(),
        swings[-1] / swings[0],
        abs(np.diff(trace.acceleration[:, 1:], axis=0)).max() / scenario.control_period,
        bool((trace.mode == Mode.EMERGENCY).any()),
    )


def search(base: Scenario, duty: float, climbs: int) -> dict[Attack, Harm]:
    if duty in (0, 1):
        return {(each := Attack(1, 0.0, swing)): harm(base, duty, each) for swing in SWINGS}
    shortest, past = math.ceil(1 / min(duty, 1 - duty)), base.certificate.max_dropouts + 1
    cycles = {shortest, *(round(lost / duty) for lost in (past - 1, past, past + 3, 2 * past))}
    found = {}
    for swing in SWINGS:
        in_step = {round(share * swing * BEACONS) for share in (0.5, 1, 3)}
        for cycle in sorted(cycles | in_step):
            attack = Attack(max(cycle, shortest), 0.0, swing)
            found[attack] = harm(base, duty, attack)
    dice = random.Random(0)
    for climb in range(climbs):
        measure, sign = AIMS[climb % len(AIMS)]
        worst = max(found, key=lambda x: sign * getattr(found[x], measure))
        cycle = round(worst.cycle * dice.choice([1, dice.uniform(0.6, 1.6)]))
        swing = dice.choice([worst.swing, dice.uniform(SWINGS[0], SWINGS[-1])])
        attack = Attack(min(max(cycle, shortest), 120 * BEACONS), dice.random(), round(swing, 1))
        found[attack] = harm(base, duty, attack)
    return found


def draw(ours: list[tuple[float, ...]], acc: tuple[float, ...], path: Path) -> None:
    figure = Figure(figsize=(10.5, 3.2), layout="constrained")
    panels = {
        "Flow [vehicles an hour]": (0, 2700),
        "Swing: last car over leader": (0.8, 1.1),
        "Swing: any car over the one ahead": (0.8, 1.1),
    }
    columns = zip(figure.subplots(1, 3), panels.items(), np.array(ours).T, acc, strict=True)
    for axes, (title, limits), values, other in columns:
        axes.plot(100 * np.array(DUTIES), values, "o-", label="platoon_cacc at 1.2 s", markersize=4)
        axes.axhline(other, color="tab:orange", linestyle="--", label="ACC at 1.5 s, with no radio")
        axes.axhline(1, color="black", linewidth=0.8)
        axes.set(title=title, xlabel="Jammer's duty cycle [%]", ylim=limits)
        axes.grid(alpha=0.3)
    figure.axes[0].legend(loc="lower left")
    figure.savefig(path, dpi=100)


def platoon(**options: object) -> Scenario:
    return load_scenario("realistic", duration=600, **options)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--climbs", type=int, default=36)
    parser.add_argument("--plot", type=Path, default=Path("jammer.png"))
    args, worst = parser.parse_args(), []
    jobs = [(f"{duty:.1%}", platoon(), duty) for duty in DUTIES]
    for name, base, duty in [*jobs, ("ACC", platoon(law="acc", time_gap=1.5), 1.0)]:
        found = search(base, duty, args.climbs)
        slow, swinging = (
            min(found.values(), key=lambda x: x.flow),
            max(found, key=lambda x: found[x].amplification),
        )
        overall = max(x.end_to_end for x in found.values())
        worst.append((slow.flow, overall, found[swinging].amplification))
        print(
            f"{name:>6}: flow {slow.flow:.0f} at {slow.mean_time_gap:.2f} s; amplification "
            f"{worst[-1][2]:.3f}, by a cycle of {swinging.cycle / BEACONS:g} s on a swing of "
            f"{swinging.swing:g} s; end to end {overall:.2f}; "
            f"jerk {max(x.jerk for x in found.values()):.1f} m/s³; "
            f"{sum(x.emergency for x in found.values())} of {len(found)} runs with an emergency",
            flush=True,
        )
    draw(worst[:-1], worst[-1], args.plot)

"""The reference run on SUMO's own controllers, as an outside check and a yardstick.

`reference_run` is the yardstick: Ploeg's law as quickly as SUMO can be made to run it. A beacon is
written only when it is delivered. On each step either the vehicles' whole state is read back, which
is what `simulate` keeps and what the amplification needs, or only speed and position.

`law_run` is the check: SUMO's other laws with their default gains, in our conditions. Its beacons
leave on our ticks and take one step, no limit acts, and positions advance by the mean speed. Run
this file to see how far each of our laws is from it.
"""

import contextlib
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import libsumo
import numpy as np
import yaml

from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.offline import simulate

VEHICLES, STEP, STEPS, BEACON_STEPS = 11, 0.01, 4000, 5
SPEED, TIME_GAP, STANDSTILL_GAP, LENGTH = 20.0, 0.7, 2.0, 4.0
LEADER_COMMANDS = {0: 0.0, 500: 2.0, 1000: 0.0, 2000: -4.0, 2300: 0.0}  # from this step on

NETWORK = """<net version="1.20">
  <location netOffset="0,0" convBoundary="0,0,5000,0" origBoundary="0,0,5000,0" projParameter="!"/>
  <edge id="road" from="a" to="b">
    <lane id="road_0" index="0" speed="60" length="5000" shape="0,0 5000,0"/>
  </edge>
  <junction id="a" type="dead_end" x="0" y="0" incLanes="" intLanes="" shape="0,1 0,-1"/>
  <junction id="b" type="dead_end" x="5000" y="0" incLanes="road_0" intLanes=""
            shape="5000,-1 5000,1"/>
</net>"""


class SumoLaw(NamedTuple):
    code: int  # of `carFollowModel.ccac`
    gap: float  # m, in equilibrium at SPEED


LAWS = {
    "acc": SumoLaw(1, 2 + 1.5 * SPEED),
    "path": SumoLaw(2, 5.0),
    "consensus": SumoLaw(5, 15 + 0.8 * SPEED),
    "flatbed": SumoLaw(6, 5.0),
}
CHECKED_VEHICLES = 8  # the most that SUMO's consensus law takes


@contextlib.contextmanager
def _platoon(gaps: list[float], limits: str, step: float, *flags: str) -> Iterator[None]:
    """SUMO, with a vehicle behind each gap."""
    vehicles = "".join(
        f'<vehicle id="{number}" type="car" route="along" depart="0" departSpeed="{SPEED}" '
        f'departPos="{500 - number * LENGTH - sum(gaps[:number])}" insertionChecks="none"/>'
        for number in range(len(gaps) + 1)
    )
    with tempfile.TemporaryDirectory() as folder:
        network, routes = Path(folder, "road.net.xml"), Path(folder, "cars.rou.xml")
        network.write_text(NETWORK)
        routes.write_text(
            '<routes><vType id="car" carFollowModel="CC" lanesCount="1" minGap="0" '
            f'length="{LENGTH}" {limits} maxSpeed="60" speedDev="0"/>'
            f'<route id="along" edges="road"/>{vehicles}</routes>'
        )
        flags += ("--no-step-log", "--no-warnings", "--xml-validation", "never")
        libsumo.start(
            ["sumo", "-n", str(network), "-r", str(routes), "--step-length", str(step), *flags]
        )
        try:
            yield
        finally:
            libsumo.close()


def _speeds_and_gaps(states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    speed, position = states[:, 0], states[:, 1]
    return speed, position[:, :-1] - position[:, 1:] - LENGTH


def _set(name: str, key: str, value: object) -> None:
    libsumo.vehicle.setParameter(name, "carFollowModel." + key, str(value))


def _beacon(sender: str, receiver: str) -> None:
    state = libsumo.vehicle.getParameter(sender, "carFollowModel.ccsa")
    speed, acceleration, command, x, y, time = state.split(":")[:6]
    _set(receiver, "ccpsa", f"{speed}:{acceleration}:{x}:{y}:{time}:{command}")


def reference_run(
    kp: float, kd: float, dropouts: int, whole_state: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Speeds [step, vehicle] and gaps [step, follower]."""
    gaps = [STANDSTILL_GAP + TIME_GAP * SPEED] * (VEHICLES - 1)
    with _platoon(gaps, 'accel="10" decel="10" emergencyDecel="10"', STEP):
        return _speeds_and_gaps(_drive(kp, kd, dropouts, _whole_state if whole_state else _motion))


def _motion(names: list[str]) -> list[list[float]]:
    return [[*map(libsumo.vehicle.getSpeed, names)], [*map(libsumo.vehicle.getLanePosition, names)]]


def _whole_state(names: list[str]) -> list[list[float]]:
    states = [
        libsumo.vehicle.getParameter(name, "carFollowModel.ccsa").split(":") for name in names
    ]
    speed, acceleration, command, position = range(4)
    return [[float(state[i]) for state in states] for i in (speed, position, acceleration, command)]


def _drive(
    kp: float, kd: float, dropouts: int, read: Callable[[list[str]], list[list[float]]]
) -> np.ndarray:
    libsumo.simulationStep()
    names = [str(number) for number in range(VEHICLES)]
    settings = {"ccph": TIME_GAP, "ccpkp": kp, "ccpkd": kd, "cctau": 0.1, "ccds": 60, "ccca": 1}
    for name in names:
        libsumo.vehicle.setSpeedMode(name, 0)
        for key, value in (settings | {"ccac": 1 if name == "0" else 4}).items():
            _set(name, key, value)
    states = []
    for step in range(STEPS + 1):
        states.append(read(names))
        if step in LEADER_COMMANDS:
            _set("0", "ccfa", f"1:{LEADER_COMMANDS[step]}")
        if step % (BEACON_STEPS * (dropouts + 1)) == 0:
            for number in range(1, VEHICLES):
                _beacon(names[number - 1], names[number])
        libsumo.simulationStep()
    return np.array(states)


def law_run(laws: list[str], dropouts: int, finer: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Speeds and gaps as above, given each follower's law. `finer` divides the step."""
    step_length = STEP / finer
    commands = {step * finer: command for step, command in LEADER_COMMANDS.items()}
    names = [str(number) for number in range(len(laws) + 1)]
    limits = " ".join(f'{x}="1000"' for x in ("accel", "decel", "emergencyDecel", "ccAccel"))
    with _platoon([LAWS[law].gap for law in laws], limits, step_length, "--step-method.ballistic"):
        libsumo.simulationStep()
        for name, law in zip(names, map(LAWS.get, ["acc", *laws]), strict=True):
            libsumo.vehicle.setSpeedMode(name, 0)
            common = {"cctau": 0.1, "ccds": 1000, "ccca": 1, "ccvp": name, "ccps": len(names)}
            for key, value in (common | {"ccac": law.code}).items():
                _set(name, key, value)
        states = []
        for step in range(STEPS * finer + 1):
            states.append(_motion(names))
            if step in commands:
                _set("0", "ccfa", f"1:{commands[step]}")
            libsumo.simulationStep()
            if step % (BEACON_STEPS * finer * (dropouts + 1)) == 0:
                _deliver(names, *states[-1])
    return _speeds_and_gaps(np.array(states))


def _deliver(names: list[str], speeds: list[float], positions: list[float]) -> None:
    """Beacons of the step just taken: the state at its start, and the command made from that."""
    time, commands = (
        libsumo.simulation.getTime() - libsumo.simulation.getDeltaT(),
        _whole_state(names)[3],
    )
    # No law here uses another vehicle's acceleration.
    states = [f"{v}:0:{x}:0:{time}" for v, x in zip(speeds, positions, strict=True)]
    rest = [f"{u}:{v}:0:0" for u, v in zip(commands, speeds, strict=True)]
    for number, name in enumerate(names[1:], 1):
        _set(name, "ccpsa", f"{states[number - 1]}:{rest[number - 1]}")
        _set(name, "cclsa", f"{states[0]}:{rest[0]}")
        for other in range(len(names)):
            _set(name, "ccvd", f"{other}:{states[other]}:{LENGTH}:{rest[other]}")


def differences(laws: list[str], dropouts: int, finer: int = 1) -> tuple[float, float]:
    """The most by which our speeds and gaps differ from SUMO's, over every vehicle and step."""
    content = {
        "vehicles": len(laws) + 1,
        "controller": {"control_period": STEP / finer},
        "overrides": {number: {"controller": {"law": law}} for number, law in enumerate(laws, 1)},
    }
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "scenario.yaml")).write_text(yaml.safe_dump(content))
        ours = simulate(load_scenario(path, dropouts=dropouts, plain=True))
    speed, gap = law_run(laws, dropouts, finer)
    return abs(speed - ours.speed).max(), abs(gap - ours.gap[:, 1:]).max()


if __name__ == "__main__":
    for law in LAWS:
        for lost, finer in ((0, 1), (5, 1), (10, 1), (10, 5)):
            speed, gap = differences([law] * (CHECKED_VEHICLES - 1), lost, finer)
            print(
                f"{law}, {lost} lost in a row, steps of {STEP / finer:g} s: "
                f"within {speed:.4f} m/s and {gap:.4f} m"
            )

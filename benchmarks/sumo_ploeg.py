"""The reference run on SUMO's own Ploeg controller, as an outside check and a yardstick.

A beacon is written only when it is delivered. On each step either the vehicles' whole state is read
back, which is what `simulate` keeps and what the amplification needs, or only speed and position.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path

import libsumo
import numpy as np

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


def _routes() -> str:
    spacing = LENGTH + STANDSTILL_GAP + TIME_GAP * SPEED
    vehicles = "".join(
        f'<vehicle id="{number}" type="car" route="along" depart="0" departSpeed="{SPEED}" '
        f'departPos="{500 - number * spacing}" insertionChecks="none"/>'
        for number in range(VEHICLES)
    )
    return (
        f'<routes><vType id="car" carFollowModel="CC" lanesCount="1" minGap="0" length="{LENGTH}" '
        'accel="10" decel="10" emergencyDecel="10" maxSpeed="60" speedDev="0"/>'
        f'<route id="along" edges="road"/>{vehicles}</routes>'
    )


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
    with tempfile.TemporaryDirectory() as folder:
        network, routes = Path(folder, "road.net.xml"), Path(folder, "cars.rou.xml")
        network.write_text(NETWORK)
        routes.write_text(_routes())
        quiet = ["--no-step-log", "--no-warnings", "--xml-validation", "never"]
        libsumo.start(
            ["sumo", "-n", str(network), "-r", str(routes), "--step-length", str(STEP), *quiet]
        )
        try:
            states = _drive(kp, kd, dropouts, _whole_state if whole_state else _motion)
        finally:
            libsumo.close()
    speed, position = states[:, 0], states[:, 1]
    return speed, position[:, :-1] - position[:, 1:] - LENGTH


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

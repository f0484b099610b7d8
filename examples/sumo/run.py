"""Drives three SUMO cars with the nodes that vehicle.launch.py starts, and says how it went."""

import argparse
import sys
from pathlib import Path

import numpy as np

from platoon_cacc.core.errors import InputError, RunError
from platoon_cacc.ros.domain import claim_domain
from platoon_cacc.ros.messages import ensure_messages
from platoon_cacc.ros.vehicle_fleet import Fleet
from platoon_cacc.scenario.output import new_folder

HERE = Path(__file__).parent
VEHICLES = 3


def drive(folder: Path) -> None:
    with claim_domain() as domain, Fleet(folder, domain.environment) as fleet:
        fleet.start("sumo", [sys.executable, HERE / "sumo_cars.py", VEHICLES, folder / "sumo.csv"])
        fleet.start_vehicle(0, driver=str(HERE / "car.yaml"), scenario=str(HERE / "leader.yaml"))
        for number in range(1, VEHICLES):
            fleet.start_vehicle(number, driver=str(HERE / "car.yaml"))
        # A follower that is engaged without a link starts to open its gap.
        followers = [f"cacc_{number}" for number in range(1, VEHICLES)]
        fleet.wait(lambda: all("it hears" in fleet.log(n) for n in followers), "the links", 60)
        fleet.engage(*reversed(range(VEHICLES)))  # from the back, so that no one is left unready
        fleet.wait(lambda: "is over" in fleet.log("leader_0"), "the scenario to end", 60)
        fleet.wait(lambda: "HOLD" in fleet.log(f"cacc_{VEHICLES - 1}"), "the last car to stop", 30)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", help="a new folder for SUMO's table and the nodes' logs")
    try:
        output = parser.parse_args().output
        ensure_messages()
        folder = new_folder(output, "sumo", ("sumo.csv",))
        print(f"Driving for about half a minute; the logs are in {folder}", flush=True)
        drive(folder)
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    table = np.genfromtxt(folder / "sumo.csv", delimiter=",", names=True)
    print(f"SUMO counted {table['collisions'][-1]:.0f} cars in a collision")
    for number in range(1, VEHICLES):
        print(f"vehicle {number}: smallest gap {table[f'gap_{number}'].min():.2f} m")
    return 0


if __name__ == "__main__":
    sys.exit(main())

"""Small runs, and bags of them written with the rosbags library rather than by our recorder."""

import numpy as np
import pytest
import yaml
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from platoon_cacc.analysis.record import from_trace
from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.data.shipped import share_dir
from platoon_cacc.scenario.dump import scenario_text
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.offline import simulate

SHORT = {
    "vehicles": 3,
    "duration": 8,
    "leader": {"initial_speed": 20, "commands": [{"start": 1, "end": 3, "acceleration": -2}]},
}


class Run:
    def __init__(self, scenario):
        self.scenario = scenario
        self.trace = simulate(scenario)
        self.record = from_trace(self.trace, scenario, "run")


@pytest.fixture(scope="session")
def run_of(tmp_path_factory):
    """Play three cars for 8 s, with these top-level keys of a scenario file changed."""
    runs = {}

    def play(**content):
        text = yaml.safe_dump(SHORT | content)
        if text not in runs:
            path = tmp_path_factory.mktemp("scenario") / "scenario.yaml"
            path.write_text(text)
            runs[text] = Run(load_scenario(path))
        return runs[text]

    return play


@pytest.fixture(scope="session")
def types():
    store = get_typestore(Stores.ROS2_JAZZY)
    for path in (share_dir() / "msg").glob("*.msg"):
        store.register(get_types_from_msg(path.read_text(), f"platoon_cacc/msg/{path.stem}"))
    return store


@pytest.fixture
def write_bag(tmp_path, types):
    """Write (topic, type, log time, stamp, fields) rows. Fields that are not given are 0."""

    def write(rows, name="bag", plugin=StoragePlugin.MCAP):
        make, connections = types.types, {}
        with Writer(tmp_path / name, version=8, storage_plugin=plugin) as writer:
            for topic, kind, logged, stamp, fields in sorted(rows, key=lambda row: row[2]):
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=types)
                values = {key: 0 for key, _ in types.fielddefs[kind][1]} | fields
                if "header" in values:
                    time = make["builtin_interfaces/msg/Time"](*divmod(round(stamp * 1e9), 10**9))
                    values["header"] = make["std_msgs/msg/Header"](time, "")
                data = types.serialize_cdr(make[kind](**values), kind)
                writer.write(connections[topic], round(logged * 1e9), data)
        return tmp_path / name

    return write


@pytest.fixture(scope="session")
def rows_of():
    """Every message of a run in lockstep, as rows for `write_bag`."""
    return lambda run: list(_rows(run.scenario, run.trace))


def _rows(scenario, trace):
    def row(topic, kind, time, **fields):
        return topic, f"platoon_cacc/msg/{kind}", time, time, fields

    yield "/platoon/settings", "std_msgs/msg/String", 0, 0, {"data": scenario_text(scenario)}
    cars = range(scenario.run.vehicles)
    arrivals = [trace.beacon_time[trace.delivered[:, i]] + scenario.control_period for i in cars]
    for tick, time in enumerate(trace.time.tolist()):
        motion = ("position", "speed", "acceleration", "gap")
        state = {key: getattr(trace, key)[tick] for key in motion}
        yield row(
            "/platoon/state", "PlatoonState", time, leader_command=trace.command[tick, 0], **state
        )
        for i in cars:
            sensed = {key: state[key][i] for key in motion[1:]}
            rate = state["speed"][i - 1] - state["speed"][i]
            target = {"has_target": i > 0, "gap_rate": rate}
            yield row(f"/vehicle_{i}/measurement", "Measurement", time, **sensed, **target)
            if i:
                keys = ("spacing_error", "omega", "command", "mode", "reason", "limited")
                law = {key: getattr(trace, key)[tick, i].item() for key in keys}
                law["time_gap"] = time_gap = scenario.common.controller.time_gap
                law["spacing_error_rate"] = rate - time_gap * sensed["acceleration"]
                law["link_age"] = time - np.max(arrivals[i][arrivals[i] < time + 1e-9], initial=0)
                yield row(f"/vehicle_{i}/status", "ControllerStatus", time, **sensed, **law)
                lapse = trace.lapse[tick, i].item()
                if tick % 100 == 0 or lapse != trace.lapse[tick - 1, i]:
                    own, road = (0, lapse) if lapse == Lapse.SENSOR_ERROR else (lapse, 0)
                    yield row(f"/vehicle_{i}/guarantee", "Guarantee", time, vehicle=i, lapse=own)
                    yield row("/platoon/guarantee", "Guarantee", time, vehicle=i, lapse=road)
    for sequence, time in enumerate(trace.beacon_time.tolist(), start=1):
        for i in cars:
            yield row(f"/vehicle_{i}/beacon", "Beacon", time, sender=i, sequence=sequence)
            if i:
                passed = bool(trace.delivered[sequence - 1, i])
                event = {"receiver": i, "sequence": sequence, "delivered": passed}
                yield row(f"/vehicle_{i}/link", "LinkEvent", time, **event)
                if passed and time < trace.time[-1]:
                    heard = {"sender": i - 1, "sequence": sequence}
                    yield row(f"/vehicle_{i}/beacon_in", "Beacon", time, **heard)

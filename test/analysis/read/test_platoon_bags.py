import numpy as np
import pytest
from rosbags.rosbag2 import StoragePlugin

from platoon_cacc.analysis.metrics import measure
from platoon_cacc.analysis.read import read_run
from platoon_cacc.analysis.verdict import judge
from platoon_cacc.core.errors import InputError

EPOCH = 1_700_000_000.0
BLACKOUT = {"link": {"dropouts": 2, "blackouts": [{"start": 2, "end": 4}]}}
FOR_GOOD = {"link": {"dropouts": 2, "blackouts": [{"start": 5}]}}


def only(rows, *kinds):
    return [row for row in rows if row[0].rsplit("/", 1)[1] in kinds]


def on_wall_clock(rows, clock=lambda topic, time: time):
    """Messages take 2 ms to reach the recorder, and `clock` gives the stamps."""
    return [
        (topic, kind, EPOCH + time + 0.002, EPOCH + clock(topic, time), fields)
        for topic, kind, time, _, fields in rows
    ]


def numbers(record):
    return {key: value for key, value in measure(record).to_json().items() if key != "name"}


@pytest.mark.parametrize(
    ("content", "plugin"),
    [
        ({}, StoragePlugin.MCAP),
        ({"duration": 0.01}, StoragePlugin.MCAP),
        (BLACKOUT, StoragePlugin.SQLITE3),
        (FOR_GOOD, StoragePlugin.MCAP),
    ],
)
def test_a_lockstep_bag_gives_the_offline_metrics(run_of, rows_of, write_bag, content, plugin):
    run = run_of(**content)
    assert numbers(read_run(write_bag(rows_of(run), plugin=plugin))) == numbers(run.record)


def test_another_recorder_may_log_on_the_wall_clock_and_under_a_prefix(run_of, rows_of, write_bag):
    run = run_of(**BLACKOUT)
    rows = [("/lab" + a, b, EPOCH + 3 * time, time, c) for a, b, time, _, c in rows_of(run)]
    assert numbers(read_run(write_bag(rows))) == numbers(run.record)


def test_two_platoons_need_a_namespace(run_of, rows_of, write_bag):
    runs = {"/a": run_of(duration=0.5), "/b": run_of(duration=1)}
    bag = write_bag([(key + row[0], *row[1:]) for key in runs for row in rows_of(runs[key])])
    with pytest.raises(InputError, match=r"several platoons \(/a, /b\).*--namespace"):
        read_run(bag)
    assert measure(read_run(bag, namespace="b")).duration == 1


@pytest.mark.parametrize("content", [BLACKOUT, FOR_GOOD])
@pytest.mark.parametrize("link", [("beacon_in",), ()])
def test_losses_are_found_without_the_relays_account(run_of, rows_of, write_bag, content, link):
    run = run_of(**content)
    record = read_run(write_bag(only(rows_of(run), "settings", "state", "status", *link)))
    for found, true in zip(measure(record).vehicles, measure(run.record).vehicles, strict=True):
        # The fate of the beacon that is on its way as the run ends cannot be known.
        assert found.longest_dropout == (
            true.longest_dropout and true.longest_dropout - (content is FOR_GOOD)
        )
    assert measure(record).certificate.left_at.time == pytest.approx(
        measure(run.record).certificate.left_at.time, abs=0.011
    )


@pytest.mark.parametrize(
    ("kept", "says"),
    [
        (lambda time: time >= 2, "starts late, at 2.00 s"),
        (lambda time: time <= 5, "cut short at 5.00 s of the planned 8 s"),
        (lambda time: not 3 < time < 3.5, "messages that the recorder missed"),
    ],
)
def test_an_incomplete_bag_is_never_said_to_be_inside(run_of, rows_of, write_bag, kept, says):
    run = run_of()
    assert measure(run.record).certificate.inside
    rows = [row for row in rows_of(run) if row[0].endswith("settings") or kept(row[2])]
    record = read_run(write_bag(rows))
    metrics = measure(record)
    verdict = judge(record, metrics)
    assert metrics.certificate.inside is None
    assert metrics.vehicles[1].longest_dropout == 5
    assert says in metrics.missing[0]
    assert "The record is incomplete" in verdict.headline
    assert verdict.tone != "good"


def test_a_late_start_puts_no_spike_in_the_leaders_omega(run_of, rows_of, write_bag):
    rows = [row for row in rows_of(run_of()) if row[0].endswith("settings") or row[2] >= 2]
    omega = read_run(write_bag(rows)).vehicles[0].omega.between(2, 2.9).known()
    assert omega.value == pytest.approx(-2)


def test_a_crashed_recorder_leaves_a_run_that_says_so(run_of, rows_of, write_bag):
    bag = write_bag(rows_of(run_of()))
    (bag / "metadata.yaml").unlink()
    (data,) = bag.glob("*.mcap")
    data.write_bytes(data.read_bytes()[: data.stat().st_size // 2])
    metrics = measure(read_run(bag))
    assert 2 < metrics.duration < 6
    assert "cut short" in metrics.missing[0]
    assert any("recovered" in note for note in metrics.notes)


def test_ground_truth_alone_leaves_the_controllers_unknown(run_of, rows_of, write_bag):
    run = run_of()
    metrics = measure(read_run(write_bag(only(rows_of(run), "state"))))
    last = metrics.vehicles[2]
    assert last.gap_min == measure(run.record).vehicles[2].gap_min
    assert {last.longest_dropout, last.fallback_time, last.amplification} == {None}
    assert (metrics.collisions, metrics.certificate.inside) == (0, None)
    assert metrics.growth.measure == "speed"


@pytest.mark.parametrize(("samples", "collisions"), [(5, 0), (50, 1)])
def test_one_echo_at_the_bumper_is_no_collision(run_of, rows_of, write_bag, samples, collisions):
    rows = [
        (*row[:4], row[4] | {"gap": 0.0}) if 400 <= round(100 * row[2]) < 400 + samples else row
        for row in only(rows_of(run_of()), "measurement")
    ]
    followers = measure(read_run(write_bag(rows))).vehicles[1:]
    assert [each.gap_min == 0 for each in followers] == [bool(collisions)] * 2


def test_unreadable_settings_cost_only_the_certificate(run_of, rows_of, write_bag):
    settings, *rows = rows_of(run_of())
    metrics = measure(read_run(write_bag([(*settings[:4], {"data": "gains: x.yaml"}), *rows])))
    assert metrics.certificate.inside is None
    assert "settings were left out" in metrics.notes[0]
    assert metrics.vehicles[1].amplification == pytest.approx(
        measure(run_of().record).vehicles[1].amplification
    )


def test_a_run_on_the_wall_clock_starts_at_its_first_state(run_of, rows_of, write_bag):
    run = run_of()
    rows = on_wall_clock(rows_of(run))
    idle = (*only(rows, "status")[0][:2], EPOCH - 2, EPOCH - 2, {"mode": 7, "reason": 10})
    metrics, true = measure(read_run(write_bag([idle, *rows]))), measure(run.record)
    assert metrics.duration == pytest.approx(8)
    assert metrics.missing == ()
    assert metrics.certificate.inside is None
    assert metrics.certificate.left_at is None
    assert metrics.vehicles[2].fallback_time == 0
    assert metrics.vehicles[1].amplification == pytest.approx(true.vehicles[1].amplification)


def test_a_real_car_among_simulated_ones_is_taken_at_its_word(run_of, rows_of, write_bag):
    settings, *rows = rows_of(run_of())
    text = settings[4]["data"].replace("external: []", "external: [2]")
    rows = only(rows, "state", "status", "link")
    for topic, *_, fields in rows:
        if topic == "/vehicle_2/status":
            fields["gap"] = 7.0
    metrics = measure(read_run(write_bag(on_wall_clock([(*settings[:4], {"data": text}), *rows]))))
    assert metrics.vehicles[2].gap_min == 7
    assert metrics.certificate.problems == ("some vehicles are not simulated",)


@pytest.mark.parametrize(
    ("clock", "says"),
    [
        (lambda topic, time: time + 3600 * ("_2" in topic), "vehicle_2 is 3,600.00 s ahead"),
        (lambda topic, time: time - 50 * ("_2" in topic and time > 3), "vehicle_2 jumps"),
    ],
)
def test_real_cars_need_not_agree_on_the_time(run_of, rows_of, write_bag, clock, says):
    run = run_of(**BLACKOUT)
    rows = on_wall_clock(only(rows_of(run), "status", "measurement", "beacon_in"), clock)
    metrics, true = measure(read_run(write_bag(rows))), measure(run.record)
    assert any(says in note for note in metrics.notes)
    assert metrics.duration == pytest.approx(8, abs=0.01)
    assert (metrics.collisions, metrics.missing) == (0, ())
    assert metrics.vehicles[1].amplification is None
    for key in ("gap_min", "distance", "longest_dropout", "fallback_time", "time_to_collision_min"):
        found, expected = (getattr(each.vehicles[2], key) for each in (metrics, true))
        assert found == pytest.approx(expected, rel=1e-3), key
    assert metrics.vehicles[2].amplification == pytest.approx(true.vehicles[2].amplification, 1e-3)


def test_one_cars_own_bag(run_of, rows_of, write_bag):
    run = run_of()
    record = read_run(
        write_bag(on_wall_clock(r for r in rows_of(run) if r[0] == "/vehicle_2/status"))
    )
    metrics, true = measure(record), measure(run.record).vehicles[2]
    assert metrics.vehicles[0].speed_min is None
    assert metrics.collisions is None
    assert metrics.vehicles[2].time_to_collision_min == pytest.approx(true.time_to_collision_min)
    assert "no speed for vehicle 0, 1" in metrics.missing[0]
    assert "Amplification cannot be told" in judge(record, metrics).headline


@pytest.mark.parametrize(
    ("heard", "longest"),
    [
        ([(1, 1), (2, 2), (2, 2), (6, 6), (7, 7)], 3),  # a duplicate
        ([(1, 1), (2, 2), (5, 5), (5.5, 3), (6, 6), (7, 7)], 2),  # a straggler is refused
        ([(1, 2**32 - 2), (2, 2**32 - 1), (5, 2), (6, 3), (7, 4)], 2),  # the numbers wrap
        ([(1, 900), (2, 901), (6, 1), (7, 2)], 3),  # the sender restarts
        ([(1, 1), (2, 2), (3, 5_000_000), (4, 5_000_001), (7, 5_000_004)], 2),  # they leap
        ([(1, 1), (2, 2)], 5),  # the link dies
        ([(5, 5), (6, 6), (7, 7)], 4),  # it starts dead
    ],
)
def test_outages_from_sequence_numbers(write_bag, heard, longest):
    """`heard` holds arrival times, in beacon periods, and sequence numbers."""
    rows = [
        ("/vehicle_1/status", "platoon_cacc/msg/ControllerStatus", time, time, {"link_age": np.inf})
        for time in EPOCH + np.arange(1, 39) * 0.01
    ]
    for slot, sequence in heard:
        arrived, sent = (EPOCH + 0.05 * each for each in (slot, sequence if slot % 1 else slot))
        beacon = "/vehicle_1/beacon_in", "platoon_cacc/msg/Beacon"
        rows.append((*beacon, arrived, sent - 77, {"sequence": sequence}))
    rows.append((*beacon, EPOCH + 0.2, EPOCH, {"sender": 9, "sequence": 4}))
    assert measure(read_run(write_bag(rows))).vehicles[1].longest_dropout == longest


def test_a_topic_found_late_is_not_an_outage(run_of, rows_of, write_bag):
    rows = only(rows_of(run_of()), "settings", "state", "status", "beacon_in")
    rows = [row for row in rows if not row[0].endswith("beacon_in") or row[2] > 2]
    metrics = measure(read_run(write_bag(rows)))
    assert metrics.vehicles[1].longest_dropout == 5
    assert metrics.certificate.inside is None


def test_a_second_run_in_the_bag_is_not_mixed_in(run_of, rows_of, write_bag):
    first, second = run_of(), run_of(**BLACKOUT)
    later = [(a, b, time + 20, stamp, c) for a, b, time, stamp, c in rows_of(second)]
    metrics = measure(read_run(write_bag(rows_of(first) + later)))
    assert metrics.vehicles == measure(first.record).vehicles
    assert "only the first run" in metrics.notes[0]


def test_beacons_alone_are_refused(run_of, rows_of, write_bag):
    with pytest.raises(InputError, match="no state, status or measurement"):
        read_run(write_bag(only(rows_of(run_of()), "beacon")))

"""A simulated run, cut into one bag for each car, each on a clock of its own."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from platoon_cacc.analysis.metrics import measure
from platoon_cacc.analysis.read import read_run, read_runs
from platoon_cacc.analysis.read.alignment import find_offset
from platoon_cacc.analysis.read.assumptions import recorded_assumptions
from platoon_cacc.analysis.verdict import judge
from platoon_cacc.core.control.modes import Mode
from platoon_cacc.core.errors import InputError
from platoon_cacc.jobs.prepare import with_certificate
from platoon_cacc.scenario.dump import scenario_text
from platoon_cacc.scenario.load import load_scenario, parse_scenario

NOW = 1_700_000_000.0
CLOCKS = [NOW, NOW + 3600.25, NOW - 86_400.5]
LATENCY = 0.004
DRIVE = {"duration": 3, "link": {"dropouts": 2, "blackouts": [{"start": 1, "end": 1.5}]}}
CALM = {"duration": 3, "gains": "ploeg", "link": {"dropouts": 0}}


@pytest.fixture
def run(run_of, request):
    return run_of(**getattr(request, "param", DRIVE))


@pytest.fixture
def write_cars(run, rows_of, write_bag):
    """`edit(number, row)` may change or drop the rows of a car, whose times are the true ones."""

    def write(cars=(0, 1, 2), folder="drive", keyed=True, clocks=CLOCKS, edit=lambda _, row: row):
        alone = replace(run.scenario, run=replace(run.scenario.run, vehicles=2))
        for number in cars:
            own = f"/vehicle_{number}/"
            rows = [
                (f"{own}settings", "std_msgs/msg/String", -1, 0, {"data": scenario_text(alone)})
            ]
            for topic, kind, time, _, fields in rows_of(run):
                if topic == f"{own}beacon_in":
                    fields = fields | {"accepted": True}
                    arrival = ("platoon_cacc/msg/Reception", time + LATENCY, time)
                    rows.append((f"{own}heard", *arrival, fields))
                    if keyed:
                        rows.append((f"{own}received", *arrival, fields | {"round_trip": 0.008}))
                elif topic.startswith(own) and topic != f"{own}link":
                    rows.append((topic, kind, time, time, fields))
            timed = []
            for topic, kind, time, stamp, fields in filter(None, (edit(number, r) for r in rows)):
                stamp += clocks[number - ("Reception" in kind)]
                timed.append((topic, kind, time + clocks[number], stamp, fields))
            path = write_bag(timed, f"{folder}/vehicle_{number}")
        return path.parent

    return write


def assumptions(record, number):
    return {each.name: each for each in record.assumptions if each.vehicle == number}


def test_the_joined_bags_give_the_run_back(run, write_cars):
    def disturb(number, row):
        """One clock steps, and one recorder is late for a beacon."""
        stepped = number == 2 and row[2] > 1.7 and "Reception" not in row[1]
        held_up = 0.08 * (row[0] == "/vehicle_1/beacon" and row[4]["sequence"] == 9)
        return (*row[:2], row[2] + held_up, row[3] + 0.3 * stepped, row[4])

    folder = write_cars(edit=disturb)
    record = read_run(folder)
    assert not record.missing and not record.lockstep and not record.ground_truth
    assert "vehicle_1 is 3,600.250 s ahead" in " ".join(record.notes)
    for joined, true in zip(record.vehicles, run.record.vehicles, strict=True):
        assert joined.speed.time == pytest.approx(true.speed.time, abs=1e-5)
        assert joined.speed.value == pytest.approx(true.speed.value)
    for number in (1, 2):
        joined, true = record.vehicles[number], run.record.vehicles[number]
        assert joined.delivered.value.tolist() == true.delivered.value[:-1].tolist()
        assert joined.latency.value == pytest.approx(LATENCY, abs=1e-5)
        found = assumptions(record, number)
        longest = measure(run.record).vehicles[number].longest_dropout
        assert found["longest outage"].measured == f"{longest} beacons"
        assert found["longest outage"].held is (longest <= run.scenario.certificate.max_dropouts)
        assert found["latency"].held and found["settings"].held
    assert parse_scenario(record.settings_text(), "the drive").run.external == (0, 1, 2)

    (named,) = read_runs([folder / f"vehicle_{number}" for number in (2, 0, 1)])
    assert named.assumptions == record.assumptions and named.name == "drive"
    assert len(read_runs([folder, folder])) == len(read_runs([folder / "vehicle_1"] * 2)) == 2


def test_what_did_not_hold_or_cannot_be_told_is_said(write_cars):
    def edit(number, row):
        topic, kind, time, stamp, fields = row
        if number == 1 and time > 2:
            fields = fields | {"time_gap": 0.5} if topic.endswith("status") else fields
            time += 0.03 * topic.endswith("heard")
        return None if number == 2 and time > 1.8 else (topic, kind, time, stamp, fields)

    record = read_run(write_cars(keyed=False, edit=edit))
    first, second = assumptions(record, 1), assumptions(record, 2)
    assert first["settings"].held is False and "time_gap is 0.5" in first["settings"].measured
    assert first["latency"].held is False
    assert second["latency"].held is None and "keyed radio" in second["latency"].measured
    assert record.missing and record.span()[1] == pytest.approx(3, abs=0.01)
    assert record.vehicles[2].delivered.time[-1] < 1.8


def status_edit(start, end, only=1, **changes):
    def edit(number, row):
        hit = number == only and row[0].endswith("status") and start <= row[2] < end
        return (*row[:4], row[4] | changes) if hit else row

    return edit


def standing(edit):
    """Each follower stands for the first and the last 0.5 s of the 3 s."""

    def at_rest(number, row):
        for span in ((0, 0.5), (2.5, 4)):
            row = status_edit(*span, only=number, mode=Mode.HOLD)(number, row)
        return edit(number, row)

    return at_rest


@pytest.mark.parametrize("run", [CALM], indirect=True)
@pytest.mark.parametrize(
    ("edit", "left", "cause", "lost_time"),
    [
        (status_edit(0, 0), None, "", 0),
        (status_edit(0.5, 1, mode=Mode.REJOIN), None, "", 0.5),  # it finds its gap
        (status_edit(2, 2.5, mode=Mode.OFF), None, "", None),  # its driver takes over
        (status_edit(0.5, 1, mode=Mode.FALLBACK), 0.5, "entered FALLBACK", 0.5),
        (status_edit(0.5, 2.5, mode=Mode.REJOIN), 0.5, "entered REJOIN", 2),
        (status_edit(1, 1.5, mode=Mode.HOLD), 1, "entered HOLD", 0.5),
        (status_edit(2, 2.25, limited=True), 2, "reached an acceleration", 0.25),
    ],
)
def test_a_drive_is_inside_only_while_the_certified_law_drove(
    write_cars, edit, left, cause, lost_time
):
    record = read_run(write_cars(edit=standing(edit)))
    metrics = measure(record)
    found, headline = metrics.certificate, judge(record, metrics).headline
    if lost_time is not None:
        assert found.certified_share == pytest.approx((4 - lost_time) / 6, abs=0.01)
    if left is None:
        assert (found.inside, found.left_at) == (None, None) and "held as far as" in headline
    else:
        assert found.inside is False and found.left_at.cause.startswith(cause)
        assert (found.left_at.vehicle, found.left_at.time) == (1, pytest.approx(left, abs=0.011))
        assert "left its certificate at" in headline and "held as far as" not in headline


@pytest.mark.parametrize(("outage_at", "held"), [(0.5, [False, True]), (2.5, [True, True])])
@pytest.mark.parametrize("run", [CALM], indirect=True)
def test_each_stretch_is_judged_by_the_certificate_then_in_force(run, write_cars, outage_at, held):
    first = run.scenario.certificate
    longer = with_certificate(load_scenario(gains="ploeg", time_gap=1.2))
    later = json.dumps({"certificate": asdict(longer.certificate), "proof": longer.proof})
    outage = first.max_dropouts + 2
    assert outage <= longer.certificate.max_dropouts

    def edit(number, row):
        topic, _, time, _, fields = row
        if topic == "/vehicle_1/heard" and 0 <= fields["sequence"] - 20 * outage_at < outage:
            return None
        if topic == "/vehicle_1/guarantee" and time == 1:
            return ("/vehicle_1/certificate", "std_msgs/msg/String", 1, 1, {"data": later})
        row = status_edit(1.5, 2, mode=Mode.REJOIN, time_gap=1.0)(number, row)
        return status_edit(2, 4, time_gap=1.2)(number, row)

    record = read_run(write_cars(edit=edit))
    rows, (change,) = assumptions(record, 1), measure(record).certificate.changes
    assert rows["settings"].held
    assert [rows[name].held for name in ("longest outage", "longest outage at 1.2 s")] == held
    assert (change.time_gap, change.max_dropouts) == (1.2, longer.certificate.max_dropouts)
    assert change.time == pytest.approx(2, abs=0.011)


@pytest.mark.parametrize("run", [CALM], indirect=True)
@pytest.mark.parametrize(("jitter", "held"), [(0.0, False), (0.02, False), (0.03, True)])
def test_jitter_is_held_against_what_is_certified(write_cars, jitter, held):
    def edit(_, row):
        late = row[0] == "/vehicle_1/heard" and row[4]["sequence"] % 2
        return (*row[:2], row[2] + 0.035 * late, *row[3:])

    record = read_run(write_cars(edit=edit))
    car = record.vehicles[1]
    claim = replace(car.setup.certificate, link_delay_min=0, link_delay=0.04, link_jitter=jitter)
    car = replace(car, setup=replace(car.setup, certificate=claim.sealed()))
    rows = recorded_assumptions(replace(record, vehicles=(record.vehicles[0], car)), {1})
    rows = {each.name: each for each in rows}
    assert rows["latency"].held and rows["jitter"].held is held
    assert rows["jitter"].measured.startswith("35.0 ms") and assumptions(record, 2)["jitter"].held


@pytest.mark.parametrize("run", [CALM], indirect=True)
def test_the_link_behind_a_driven_car_has_its_own_bound_or_is_not_covered(write_cars):
    def by_hand(_, row):
        own = row[0] == "/vehicle_0/measurement"
        command = ("/vehicle_0/command", "platoon_cacc/msg/Command", *row[2:4], {"engaged": False})
        return command if own and round(100 * row[2]) % 2 else row

    record = read_run(write_cars(edit=by_hand))
    found, row = measure(record).certificate, assumptions(record, 1)["first link"]
    assert row.held is False and "not covered" in row.certified
    assert "first link" not in assumptions(record, 2)
    assert (found.inside, found.certified_share) == (False, pytest.approx(0.5, abs=0.01))

    leader, car, last = record.vehicles
    claim = replace(car.setup.certificate, first_link_gain=1.25).sealed()
    record = replace(
        record, vehicles=(leader, replace(car, setup=replace(car.setup, certificate=claim)), last)
    )
    record = replace(record, assumptions=tuple(recorded_assumptions(record, {1, 2})))
    metrics = measure(record)
    assert (metrics.certificate.inside, metrics.certificate.certified_share) == (None, 1)
    assert "a gain of up to 1.25" in str(judge(record, metrics).findings)


def test_real_cars_vouch_for_the_guarantee_as_far_as_they_can_tell(write_cars):
    def lapse(_, row):
        late = row[0] == "/vehicle_2/guarantee" and row[2] == 2
        return (*row[:4], row[4] | {"lapse": 1}) if late else row

    record = read_run(write_cars())
    metrics = measure(record)
    assert metrics.guarantee.held
    assert "held throughout, as far as the cars could tell" in str(judge(record, metrics).findings)
    left = measure(read_run(write_cars(folder="lapsed", edit=lapse))).guarantee.left_at
    assert (left.vehicle, left.time) == (2, pytest.approx(2, abs=1e-3))


def test_a_beacon_that_was_never_sent_is_not_lost(run, write_cars):
    def skip(_, row):
        return None if row[0] == "/vehicle_0/beacon" and row[4]["sequence"] in (4, 5) else row

    lost = [each.beacons_lost for each in measure(read_run(write_cars(edit=skip))).vehicles[1:]]
    assert lost[0] == lost[1] - 2 > 30


def test_bags_of_different_drives_are_not_joined(write_cars):
    monday = write_cars([0, 1], "days/monday")
    tuesday = write_cars([1], "days/tuesday", clocks=[each + 86_400 for each in CLOCKS])
    with pytest.raises(InputError, match="both of vehicle 1"):
        read_run(monday.parent)
    with pytest.raises(InputError, match=r"no beacon ties .* not of the drive"):
        read_runs([monday / "vehicle_0", tuesday / "vehicle_1"])
    assert "has no speed for vehicle 0" in read_run(tuesday).missing
    assert len(read_run(monday / "vehicle_0").vehicles) == 1


@pytest.mark.parametrize("keyed", [True, False])
def test_an_hour_of_drift_and_a_slow_spell_do_not_bend_the_clock(keyed):
    dice = np.random.default_rng(1)
    time = np.arange(0, 3600, 0.05)
    slow = 0.05 * (abs(time - 1000) < 200)
    there, back = 0.002 + slow + dice.exponential(0.005, (2, len(time)))

    def ns(seconds):
        return np.round(seconds * 1e9).astype(np.int64) + 1_700_000_000 * 10**9

    sent = {"header.stamp": ns(time), "log_time": ns(time), "sequence": np.arange(len(time))}
    received = sent | {"log_time": ns(500 + (time + there) * (1 + 80e-6))}
    offset = find_offset(sent, received | ({"round_trip": there + back} if keyed else {}))
    error = (offset.to_sender(received["log_time"]) - ns(time + there)) / 1e9
    # With round trips, half of the quickest one; without, the quickest way is lost for good.
    assert error == (pytest.approx(0, abs=0.002) if keyed else pytest.approx(-0.002, abs=5e-4))


@pytest.mark.parametrize("account", ["link", "beacon_in", "heard"])
@pytest.mark.parametrize("listens", [True, False])
def test_a_relay_that_a_car_bypassed_counts_for_nothing(run, rows_of, write_bag, account, listens):
    rows, mixed = [], replace(run.scenario, run=replace(run.scenario.run, external=(2,)))
    for topic, kind, time, _, fields in rows_of(run):
        fields = {"data": scenario_text(mixed)} if topic.endswith("settings") else fields
        if topic == "/vehicle_2/status" and not listens:
            fields = fields | {"link_age": (time + 1e-6) % 0.05}
        if account == "heard" and topic.endswith("link"):
            rows.append((topic, kind, NOW + time, NOW + time, fields))
            if fields["delivered"] or not (listens or fields["receiver"] == 1):
                heard = {"sender": fields["receiver"] - 1, "sequence": fields["sequence"]}
                topic, kind = topic.replace("link", "heard"), "platoon_cacc/msg/Reception"
                fields = heard | {"accepted": True}
        if topic.endswith(("status", "state", "settings", account)):
            rows.append((topic, kind, NOW + time, NOW + time, fields))
    record = read_run(write_bag(rows))
    lost = [each.beacons_lost for each in measure(record).vehicles[1:]]
    true = measure(run.record).vehicles[1].beacons_lost
    assert lost == pytest.approx([true, true * listens], abs=1) and (listens or not lost[1])
    assert ("vehicle_2 does not listen to the relay" in " ".join(record.notes)) is not listens

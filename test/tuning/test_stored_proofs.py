import math
from dataclasses import replace

import numpy as np
import pytest

from platoon_cacc.core.loop import Loop
from platoon_cacc.data.shipped import config_dir
from platoon_cacc.scenario.gains import gains_text, read_gains
from platoon_cacc.tuning.certify import certify
from platoon_cacc.tuning.check import check
from platoon_cacc.tuning.model import build_model
from platoon_cacc.tuning.proofs import pack
from platoon_cacc.tuning.settings import MAX_DELAY_TICKS, ProofSettings
from platoon_cacc.tuning.storage import StorageSearch, unproved
from platoon_cacc.tuning.stretches import Stretch, Stretches

SHIPPED = {"paper": 5, "default": 17, "ploeg": 5, "retuned": 25, "delayed": 9, "realistic": 12}


def test_the_shipped_files_hold_and_name_their_command():
    assert {path.stem for path in (config_dir() / "gains").iterdir()} == set(SHIPPED)
    for name, dropouts in SHIPPED.items():
        file = read_gains(name)
        assert file.problems() == check(file.certificate, file.proof) == []
        assert file.certificate.max_dropouts == dropouts
        assert file.path.read_text("utf-8").startswith("# Made by: platoon-cacc ")


@pytest.mark.parametrize("name", SHIPPED)
def test_an_edited_claim_fails_without_help_from_the_digest(name):
    file = read_gains(name)
    claim = file.certificate
    edits = [
        {"kp": claim.kp * 1.2},
        {"kd": claim.kd * 0.9},
        {"kp": 900.0, "kd": 0.001},
        {"max_dropouts": claim.max_dropouts + 1},
        {"max_dropouts": 100_000},
        {"broken_at": claim.max_dropouts},
        {"time_gap": 0.6},
        {"tau": 0.2},
        {"epsilon": 1e-4},
        {"beacon_period": 0.1},
        {"actuator_delay": 0.1},
        {"link_delay": 0.05},
        {"method": "exact" if claim.method == "paper" else "paper"},
    ]
    assert [edit for edit in edits if not check(replace(claim, **edit).sealed(), file.proof)] == []


@pytest.mark.parametrize("name", ["paper", "default"])
def test_a_damaged_proof_fails(name):
    file = read_gains(name)
    for key, numbers in file.proof.items():
        damaged = [(), numbers[1:], (math.nan, *numbers[1:])]
        damaged += [tuple(factor * x for x in numbers) for factor in (0, -1, 0.5, 1e200)]
        assert all(check(file.certificate, {**file.proof, key: wrong}) for wrong in damaged)


def test_a_matrix_that_covers_the_others_needs_cover_itself():
    file = read_gains("ploeg")
    storage = file.proof["storage"]
    forged = {"storage": (*storage, *(1000 * x for x in storage))}
    assert check(replace(file.certificate, max_dropouts=6, broken_at=None), forged)


def test_a_proof_for_the_longest_outage_alone_is_no_proof():
    """These gains survive 26 losses before every delivery, but not 26 mixed with fewer."""
    longest = Stretches(build_model(1.74, 5.09, Loop())).folded([26])
    storage = StorageSearch(longest, 1e-5, 0.5).by_length(1)
    assert not unproved(longest, storage).any()
    claim = replace(read_gains("paper").certificate, kp=1.74, kd=5.09, method="exact")
    assert check(replace(claim, max_dropouts=26), {"storage": pack(storage)})


def test_a_negative_storage_does_not_prove_a_growing_state():
    doubling = Stretch(*np.reshape([2.0, 0.1, 0.1], (3, 1, 1, 1)))
    assert unproved(doubling, -np.ones((1, 1, 1))).all()


def test_an_escape_inside_one_beacon_period_is_seen():
    loop = Loop(time_gap=0.1)
    assert Stretches(build_model(10.0, 2.0, loop)).reach(39) < 39
    whole = Stretches(build_model(10.0, 2.0, replace(loop, beacon_period=40 * loop.beacon_period)))
    assert (whole.reach(0), whole.too_long) == (-1, 0)


def test_ros_loads_the_proof_for_the_longest_delay(tmp_path, monkeypatch):
    rclpy = pytest.importorskip("rclpy", reason="needs ROS 2")
    from platoon_cacc.ros.domain import claim_domain

    loop = Loop(actuator_delay=MAX_DELAY_TICKS * 0.001, control_period=0.001)
    result = certify(0.5, 1.7, loop, ProofSettings("exact", search_limit=0))
    # As many matrices as the search ever uses at this size; copies prove the same.
    proof = {"storage": result.proof["storage"] * 9}
    path = tmp_path / "gains.yaml"
    path.write_text(gains_text(result.certificate, proof), "utf-8")
    monkeypatch.delenv("ROS_DOMAIN_ID", raising=False)
    with claim_domain() as domain:
        for name, value in domain.environment.items():
            monkeypatch.setenv(name, value)
        context = rclpy.Context()
        arguments = ["--ros-args", "--params-file", str(path)]
        rclpy.init(args=arguments, context=context, domain_id=domain.number)
        try:
            node = rclpy.create_node(
                "reader", context=context, automatically_declare_parameters_from_overrides=True
            )
            assert node.get_parameter("kd").value == 1.7
            assert node.get_parameter("certificate.digest").value == result.certificate.digest
            assert tuple(node.get_parameter("proof.storage").value) == proof["storage"]
            node.destroy_node()
        finally:
            rclpy.shutdown(context=context)

"""A Δ is trusted and quoted only if a proof bears it out, whichever way it came in."""

import json
import sys
from dataclasses import replace

import pytest
import yaml

from platoon_cacc import api
from platoon_cacc.analysis.read.stored import write_trace
from platoon_cacc.cli.main import main
from platoon_cacc.core.errors import RunError
from platoon_cacc.jobs.prepare import prepare_scenario
from platoon_cacc.scenario import claims
from platoon_cacc.scenario.driver import load_car
from platoon_cacc.scenario.dump import scenario_text
from platoon_cacc.scenario.gains import gains_text, read_gains
from platoon_cacc.scenario.load import load_scenario, parse_scenario
from platoon_cacc.scenario.proving import Proving
from platoon_cacc.sim.offline import simulate

TRUE = read_gains("retuned")
DELTA = TRUE.certificate.max_dropouts
RAISED = replace(TRUE.certificate, max_dropouts=DELTA + 15, broken_at=DELTA + 16).sealed()
WARNING = f"proof does not hold, so its loop is certified afresh: Δ = {DELTA}"


@pytest.fixture
def raised(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "raised.yaml").write_text(gains_text(RAISED, TRUE.proof))
    return "raised.yaml"


@pytest.fixture
def no_prover(monkeypatch):
    monkeypatch.setattr(claims, "Proving", lambda _: pytest.fail("it was proved afresh"))


def test_a_raised_delta_with_a_fitting_checksum_is_not_believed(raised, capsys):
    said = []
    scenario = prepare_scenario(None, said.append, gains=raised)
    assert said == [f"warning: raised.yaml: the certificate's {WARNING}"]
    assert scenario.certificate.max_dropouts == scenario.setups[1].trusted_dropouts == DELTA

    found = api.simulate(gains=raised, vehicles=2, duration=3, dropouts=DELTA + 1, plain=True)
    assert (found.metrics.certificate.inside, found.metrics.certificate.max_dropouts) == (
        False,
        DELTA,
    )
    assert main(["rehearse", "--gains", raised, "--case", "dip", "--json"]) == 0
    assert WARNING in json.loads(capsys.readouterr().out)["notes"][0]


def test_nor_in_a_driver_file_or_inside_a_scenario(raised, tmp_path):
    (tmp_path / "car.yaml").write_text(f"base: car\ngains: {raised}\n")
    car = load_car("car.yaml")
    assert car.setup.certificate.max_dropouts == DELTA and WARNING in car.notes[0]
    inline = replace(load_scenario(gains="retuned"), certificate=RAISED)
    assert parse_scenario(scenario_text(inline), "run").setups[1].trusted_dropouts == DELTA


@pytest.mark.parametrize("options", [{}, {"gains": "ploeg", "time_gap": 0.8}])
def test_a_run_carries_the_proof_of_its_certificate(options, no_prover):
    scenario = prepare_scenario(None, print, **options)
    again = parse_scenario(scenario_text(scenario), "run")
    assert again == scenario and again.proof == scenario.proof != {}


def test_a_shipped_claim_without_its_proof_needs_no_prover(no_prover):
    scenario = load_scenario("realistic")
    text = scenario_text(replace(scenario, proof={}))
    assert "proof" not in yaml.safe_load(text)
    assert parse_scenario(text, "run").proof == scenario.proof


@pytest.mark.parametrize(("more", "warnings"), [(0, 0), (9, 1)])
def test_a_run_of_an_earlier_release_is_judged_by_what_can_be_proved(tmp_path, more, warnings):
    true = prepare_scenario(None, print, gains="ploeg", time_gap=0.9, vehicles=2, duration=2)
    delta = true.certificate.max_dropouts
    claim = replace(true.certificate, max_dropouts=delta + more).sealed()
    stored = replace(true, certificate=claim, proof={}, notes=())
    write_trace(tmp_path / "trace.npz", simulate(stored), scenario_text(stored))
    metrics = api.analyze(tmp_path).metrics
    assert (metrics.certificate.inside, metrics.certificate.max_dropouts) == (True, delta)
    assert sum("has no proof" in note for note in metrics.notes) == warnings


def test_what_cannot_be_proved_is_not_trusted_but_keeps_its_ranges():
    true = load_scenario(gains="realistic", vehicles=2)
    claim = replace(true.certificate, tau_min=0.29, method="exact").sealed()
    scenario = parse_scenario(scenario_text(replace(true, certificate=claim, proof={})), "run")
    assert "afresh: the exact method is for identical cars" in scenario.notes[0]
    assert scenario.certificate_problems() == ["the certificate is not proved"]
    assert (scenario.setups[1].trusted_dropouts, scenario.setups[1].span("tau")) == (5, (0.29, 0.3))


@pytest.mark.parametrize("name", ["paper", "ploeg", "realistic"])
@pytest.mark.parametrize("numbers", [(), (1.0,), (float("nan"),) * 10, (1e308,) * 45])
def test_a_malformed_proof_does_not_hold(name, numbers):
    file = read_gains(name)
    assert not claims._holds(file.certificate, dict.fromkeys(file.proof, numbers))


def test_a_prover_ends_with_its_parent_and_before_its_answer():
    slow = Proving(replace(read_gains("realistic").certificate, tau_min=0.2, time_gap=9.0))
    slow._child.stdin.close()  # as the system does when the parent dies
    with pytest.raises(RunError, match="ended with status 1"):
        slow.result()


def test_a_missing_solver_is_named(tmp_path, monkeypatch):
    (tmp_path / "cvxpy.py").write_text("raise ModuleNotFoundError(name='cvxpy')")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    with pytest.raises(RunError, match="the solver cvxpy is not installed"):
        Proving(read_gains("paper").certificate).result()


def test_a_first_link_gain_needs_its_proof_too():
    file = read_gains("ploeg")
    lowered = replace(file.certificate, first_link_gain=1.001).sealed()
    claim, proof, warning = claims.established(lowered, file.proof)
    assert "does not hold" in warning and claim.first_link_gain > 1.005
    assert claims.established(claim, proof) == (claim, proof, "")

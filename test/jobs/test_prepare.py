import pytest

from platoon_cacc.jobs.prepare import prepare_scenario


@pytest.mark.parametrize(
    ("name", "options", "trusted", "said"),
    [
        (
            None,
            {"kp": 0.5, "kd": 1.73, "time_gap": 0.4, "plain": True},
            4,
            "Certified afresh for Δ = 4 ",
        ),
        (None, {"time_gap": 0.3}, None, "time_gap is 0.48, but"),
        (None, {"time_gap": 1.0}, 30, "time_gap is 1, but the certificate is for 0.7"),
        (
            None,
            {"time_gap": 0.1, "link_delay": 0.2, "plain": True},
            5,
            "string unstable even with no loss. warning:",
        ),
        (None, {"link_delay": 0.6, "time_gap": 1.1}, None, "Certified afresh"),
        ("mixed_fleet", {}, 5, "`certify SCENARIO` proves each link"),
    ],
)
def test_a_changed_loop_gets_its_own_certificate_or_a_warning(name, options, trusted, said):
    lines = []
    scenario = prepare_scenario(name, lines.append, **options)
    assert said in " ".join(lines)
    assert scenario.setups[1].trusted_dropouts == (trusted or scenario.certificate.max_dropouts)
    assert any("no certificate covers" in line for line in lines) == bool(
        scenario.certificate_problems()
    )


def test_the_default_gains_need_no_word():
    lines = []
    assert prepare_scenario(None, lines.append).certificate_problems() == lines == []

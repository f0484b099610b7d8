import csv
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from platoon_cacc.analysis.ranking import Entrant, Ranking, Score
from platoon_cacc.analysis.report.ranking import ranking_csv, ranking_latex, ranking_text
from platoon_cacc.cli.main import main
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.attacks import STANDARD, attacked, moment_of
from platoon_cacc.sim.offline import simulate


def test_the_laws_are_ranked_by_runs_that_simulate_repeats(tmp_path, capsys):
    command = ["compare", "--law", "path,ploeg", "acc", "--attack", "none", "blackout", "--plain"]
    command += ["--vehicles", "3", "--seeds", "0:1", "-o", str(tmp_path), "--json"]
    assert main(command) == 0
    result = json.loads(capsys.readouterr().out)
    laws = {each["law"]: each for each in result["laws"]}
    assert [(name, law["attacks_with_collision"]) for name, law in laws.items()] == [
        ("ploeg", 0),
        ("acc", 0),
        ("path", 1),
    ]
    assert [law["gap_needed"] for law in laws.values()] == [16, 32, 5]
    assert [law["certificate"] for law in laws.values()] == ["Δ ≤ 17", None, None]
    alone = load_scenario(vehicles=3, plain=True, dropouts=0, blackout="19.9:29.9")
    assert laws["ploeg"]["gap_min"] == np.nanmin(simulate(alone).gap)

    rows = list(csv.DictReader(Path(result["table"]).read_text().splitlines()))
    assert [row["collided"] for row in rows] == ["0"] * 10 + ["1"] * 2
    assert r"1 & ploeg & $\Delta$ $\le$ 17 & 16.0 & 0 &" in Path(result["latex"]).read_text()
    assert "3. path †" in (tmp_path / "compare.svg").read_text("utf-8")
    assert (tmp_path / "compare.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "compare.png").read_bytes().startswith(b"\x89PNG")
    assert main(command) == 2
    assert "never overwritten" in capsys.readouterr().err


def test_a_file_joins_the_six_and_comes_last_if_it_fails(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("platoon_cacc.jobs.compare._FIGURES", ())  # to save time
    law = tmp_path / "mine.py"
    law.write_text("from platoon_cacc.laws import Law\nclass Mine(Law):\n    pass\n")
    flags = ["--attack", "none", "--seed", "0", "--vehicles", "2", "--duration", "1"]
    # Unlike cars spare the search for a certificate.
    (tmp_path / "s.yaml").write_text("overrides: {1: {vehicle: {tau: 0.12}}}")
    flags += ["--law", str(law), "-o", str(tmp_path)]
    assert main(["compare", str(tmp_path / "s.yaml"), *flags]) == 0
    text = capsys.readouterr().out
    assert "   7  mine.py " in text
    assert "mine.py failed and stopped under: none." in " ".join(text.split())


@pytest.mark.parametrize("law", ["ploeg", "consensus"])
def test_every_attack_reaches_a_law_whichever_number_it_hears(law):
    scenario = load_scenario(vehicles=2, duration=24, law=law, plain=True)
    moment = moment_of(scenario)
    assert moment == pytest.approx((19.9, 30, True))
    runs = {name: simulate(attacked(scenario, name, moment, 0)) for name in STANDARD}
    assert runs["none"].delivered.all()
    for name in STANDARD[1:]:
        felt = runs["none"].time[(runs[name].command != runs["none"].command)[:, 1]]
        assert felt[0] < 10 if name in ("periodic", "bursts") else 19.9 <= felt[0] < 20.2


def ranking_of(**laws):
    entrants = [
        Entrant(name, None, 10.0, {"none": dict(enumerate(scores))})
        for name, scores in laws.items()
    ]
    return Ranking(entrants, "reference", False, 20.0, None)


def fine(gap, growth):
    return Score(False, False, 1.0, gap, growth, 3.0, 0.0)


def test_collisions_count_before_growth_and_that_before_the_gap():
    ranking = ranking_of(
        once=[fine(3, 0.5), Score(True, False)],
        grows=[fine(5, 0.5), fine(5, 1.01)],
        wide=[fine(30, 0.2)] * 2,
        close=[fine(10, 0.9)] * 2,
        closer=[fine(10, 0.9)._replace(gap_min=0.5)] * 2,
        equal=[fine(9, 1.0), fine(11, None)],
    )
    places = [(rank, law.law) for rank, law in ranking.places]
    assert places[:3] == [(1, "close"), (1, "equal"), (3, "closer")]
    assert places[3:] == [(4, "wide"), (5, "grows"), (6, "once")]


def test_a_file_s_name_stays_text():
    ranking = ranking_of(**{"=a_\\input{b}%\x1b.py": [fine(5, 0.5)]})
    assert r"=a\_\textbackslash{}input\{b\}\%" in ranking_latex(ranking)
    assert list(csv.reader(ranking_csv(ranking).splitlines()))[1][1].startswith("'=a_")
    assert "\x1b" not in ranking_text(ranking)


def test_the_latex_table_compiles_and_fits_the_page_whatever_a_law_is_called(tmp_path):
    name = 'my_law #1 & 50%$ {x}~^\\[]"--<|> éñçőřßłą e\u0301 αλΩ 法я😀 and a long tail.py'
    table = ranking_latex(ranking_of(**{name: [fine(5, 0.5)]}))
    assert table.isascii()
    assert r"\'{e} $\alpha$$\lambda$$\Omega$ (U+6CD5)" in table
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    head = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{head}\n{table}\\end{{document}}\n")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--attack", "jam"], "there is no attack 'jam'"),
        (["--law", "ploeg", "pth"], "--law"),
        (["--law", "missing.py"], "No such file"),
        (["--seed", "0:5000"], "1,000 seeds"),
        (["--seed", "-1", "4"], "--seed"),
        (["--jobs", "0"], "at least 1"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, capsys, flags, message):
    assert main(["compare", *flags, "-o", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()

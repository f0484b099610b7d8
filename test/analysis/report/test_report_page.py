import base64
import csv
import io
import subprocess
import sys
import xml.etree.ElementTree as ElementTree
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pytest

from platoon_cacc.analysis.metrics import measure
from platoon_cacc.analysis.plots import charts
from platoon_cacc.analysis.plots.panel import Run
from platoon_cacc.analysis.plots.printed import figure_of
from platoon_cacc.analysis.plots.thinning import pooled, shown_vehicles, thinned
from platoon_cacc.analysis.read import read_run
from platoon_cacc.analysis.record import RunRecord, Series, Vehicle, from_trace
from platoon_cacc.analysis.report.export import metrics_csv, write_signals
from platoon_cacc.analysis.report.page import write_report
from platoon_cacc.analysis.report.tables import settings_table
from platoon_cacc.analysis.road import road_of
from platoon_cacc.data.files import replacing
from platoon_cacc.scenario.load import load_scenario, parse_scenario
from platoon_cacc.sim.offline import simulate

AWKWARD = '=<script>$\\x^$&"\x1b'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.files, self.text = [], [], {}, ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.tags.append(tag)
        self.addresses += [attrs[key] for key in ("src", "href") if key in attrs]
        if "download" in attrs:
            self.files[attrs["download"]] = base64.b64decode(attrs["href"].split(",")[1])

    def handle_data(self, data):
        self.text += data


def charts_of(*records):
    return {each.key: each for each in charts([Run(r, measure(r)) for r in records])}


def test_the_page_is_whole_in_itself(run_of, tmp_path):
    run = run_of(link={"blackouts": [{"start": 2, "end": 4}]}, description=AWKWARD[:-1])
    write_report(run.record, tmp_path / "report.html", figures=["pdf"])
    page = Page(tmp_path / "report.html")
    assert all(address.startswith("data:") for address in page.addresses)
    assert page.tags.count("script") == 2  # its data, and its own code
    assert AWKWARD[:-1] in page.text
    assert page.text.index("The run left its certificate at") < page.text.index("Figures")
    wanted = "speed time_space gap spacing_error acceleration losses modes amplification jerk"
    for key in (*wanted.split(), "time_to_collision"):
        assert ElementTree.fromstring(page.files[f"{key}.svg"]).tag.endswith("svg")
        assert page.files[f"{key}.pdf"].startswith(b"%PDF")
        assert b"Type3" not in page.files[f"{key}.pdf"]
        assert page.files[f"{key}.pdf"] == (tmp_path / "figures" / f"{key}.pdf").read_bytes()
    again = simulate(parse_scenario(page.files["scenario.yaml"].decode(), "the report"))
    assert np.array_equal(again.speed, run.trace.speed)


def test_the_settings_show_what_only_one_follower_has(run_of):
    own = {"link": {"blackouts": [{"start": 2, "end": 4}]}, "vehicle": {"tau": 0.2}}
    record = run_of(overrides={2: own}).record
    table = settings_table([record], [measure(record)])
    for cell in ("none; blackout", "0.1 s, 0 s; 0.2 s, 0 s", "none that fits"):
        assert f"<td>{cell}</td>" in table


@pytest.mark.parametrize(
    ("duration", "cell"), [(4, "Δ = 12, robust method, apart from the noise"), (30, "left at 24.")]
)
def test_the_settings_do_not_deny_a_certificate_for_noise_alone(duration, cell):
    scenario = load_scenario("realistic", vehicles=3, duration=duration)
    record = from_trace(simulate(scenario), scenario)
    assert f"<td>{cell}" in settings_table([record], [measure(record)])


def test_names_stay_text_everywhere(tmp_path):
    time = np.arange(20.0)
    names = (AWKWARD, "_先頭\udcff")
    record = RunRecord(AWKWARD, tuple(Vehicle(x, Series(time, time)) for x in names), notes=names)
    with matplotlib.rc_context({"text.usetex": True}):
        write_report([record, replace(record, name="@b")], tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert page.tags.count("script") == 2  # its data, and its own code
    drawn = "".join(ElementTree.fromstring(page.files["speed.svg"]).itertext())
    assert AWKWARD[:-1] in drawn
    assert "_先頭" in drawn
    rows = list(csv.reader(io.StringIO(page.files["metrics.csv"].decode())))
    assert [row[0][:2] for row in rows[1:]] == ["'=", "'=", "'@", "'@"]
    assert rows[1][2].startswith("'" + AWKWARD[:-1])


def test_the_papers_colours(run_of):
    *greys, red = charts_of(run_of(vehicles=5).record)["speed"].rows[0][0].lines
    red, *greys = (matplotlib.colors.to_rgb(line.colour) for line in (red, *greys))
    assert red[0] > 0.8 > 0.2 > red[1]
    levels = [grey[0] for grey in greys]
    assert levels == sorted(set(levels), reverse=True)
    assert (levels[0] > 0.7, levels[-1]) == (True, 0)


def test_a_comparison_shows_ploegs_overshoot_through_one_window():
    scenarios = load_scenario("ploeg"), load_scenario()
    records = [from_trace(simulate(each), each) for each in scenarios]
    figure = figure_of(charts_of(*records)["speed"])
    ploeg, ours = figure.axes[2:]
    low, high = ploeg.get_ylim()
    assert (ours.get_xlim(), ours.get_ylim()) == (ploeg.get_xlim(), ploeg.get_ylim())
    dips = [min(line.get_ydata().min() for line in axes.lines) for axes in (ploeg, ours)]
    assert low < dips[0]
    assert dips[1] - dips[0] > 0.3 * (high - low)


def test_thinning_keeps_peaks_and_holes():
    time = np.delete(np.arange(100_000) * 0.01, np.s_[70_000:71_000])
    value = np.random.default_rng(1).normal(size=len(time))
    value[[5, 31_337, -1]] = 9, -8, 7
    value[50_000:52_000] = np.nan
    thin = thinned(Series(time, value), 300)
    assert len(thin.time) <= 605
    assert {9, -8, 7} <= set(thin.value.tolist())
    assert np.isnan(thin.between(500, 520).value).any()
    assert np.isnan(thin.between(695, 715).value).any()
    cells = pooled(Series(time, value), np.linspace(0, 1000, 201))
    assert (cells[0], cells[-1]) == (9, 7)
    assert np.isnan(cells[141])


def test_one_bad_car_in_a_long_platoon_is_drawn(run_of):
    jammed = {"link": {"blackouts": [{"start": 0.5, "end": 1.5}]}}
    record = run_of(vehicles=400, duration=3, overrides={217: jammed}).record
    shown = shown_vehicles(measure(record), 12)
    assert 217 in shown
    assert len(shown) <= 12
    figures = charts_of(record)
    for key, label in (("losses", "over the"), ("modes", "fallback")):
        assert any(label in each.label for each in figures[key].rows[0][0].legend())


def test_the_shortest_run_can_be_drawn(run_of, tmp_path):
    write_report(run_of(vehicles=2, duration=0.01).record, tmp_path / "report.html")
    assert "Amplification cannot be told" in Page(tmp_path / "report.html").text


def test_a_log_is_placed_on_the_road_by_its_gaps():
    time = np.arange(20.0)
    speed = Series(time, np.full(20, 10.0))
    cars = Vehicle("a", speed), Vehicle("b", speed, gap=Series(time, 12 + time / 10))
    road = road_of(RunRecord("log", cars))
    assert road.position[0] == pytest.approx(10 * road.time)
    assert road.position[0] - road.lengths[0] - road.position[1] == pytest.approx(
        12 + road.time / 10
    )
    assert "made up" not in road.caveat
    assert "made up" in charts_of(RunRecord("log", (*cars, cars[0])))["time_space"].caption


def test_a_run_that_overflowed_can_be_drawn(tmp_path):
    time = np.arange(400.0)
    speeds = np.full(400, 20.0), np.where(time < 390, (-6.0) ** np.minimum(time, 390), np.inf)
    cars = [Vehicle(f"car {n}", Series(time, x), gap=Series(time, x)) for n, x in enumerate(speeds)]
    write_report(RunRecord("diverged", tuple(cars)), tmp_path / "report.html")
    drawn = Page(tmp_path / "report.html").files["speed.svg"].decode()
    assert drawn.count('class="line"') == 2
    assert "nan" not in drawn


def test_a_report_needs_no_matplotlib():
    script = "import sys, platoon_cacc.analysis.report.page; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_exported_signals_are_read_back(run_of, tmp_path):
    run = run_of()
    write_signals(run.record, tmp_path / "signals.csv")
    before, after = (measure(each) for each in (run.record, read_run(tmp_path / "signals.csv")))
    for key in ("speed_std", "gap_min", "speed_amplification"):
        values = [[getattr(car, key) for car in each.vehicles[1:]] for each in (before, after)]
        assert values[1] == pytest.approx(values[0], rel=1e-8)
    rows = list(csv.DictReader(io.StringIO(metrics_csv([before]))))
    assert float(rows[2]["gap_min [m]"]) == before.vehicles[2].gap_min
    assert rows[0]["gap_min [m]"] == ""


def test_earlier_files_are_kept_and_a_failure_leaves_no_trace(tmp_path):
    for content in (b"one", b"two", b"two", b"three"):
        with replacing(tmp_path / "report.html") as file:
            file.write(content)
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "report.html") as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        "report.html": b"three",
        "report.1.html": b"one",
        "report.2.html": b"two",
    }

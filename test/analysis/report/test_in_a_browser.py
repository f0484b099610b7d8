"""The report in headless Chromium, driven as a reader would drive it."""

import os
import shutil

import numpy as np
import pytest

from platoon_cacc.analysis.record import RunRecord, Series, Vehicle
from platoon_cacc.analysis.report.page import write_report
from platoon_cacc.core.control.modes import Mode, Reason

webdriver = pytest.importorskip("selenium.webdriver", reason="needs selenium")

CHROMIUM, DRIVER = shutil.which("chromium"), shutil.which("chromedriver")
pytestmark = pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="needs chromium and chromedriver")
OFFLINE = "disable-background-networking disable-component-update disable-sync disable-quic"
AWKWARD = "</script><b>"


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Twenty minutes at 20 m/s. From 600 to 610 s the link is jammed, and the speed ripples."""
    time = np.arange(12_001) / 10
    jammed = (time >= 600) & (time < 610)
    leader = {"speed": 20 + 0 * time, "position": 20 * time}
    follower = {
        "speed": 20 + jammed * np.sin(np.pi * time),
        "position": 20 * time - 34.5,
        "gap": 30 + 0 * time,
        "mode": np.where(jammed, Mode.FALLBACK, Mode.COOPERATIVE),
        "reason": np.where(jammed, Reason.LINK_LOST, Reason.AT_NORMAL_GAP),
        "limited": time < 0,
        "delivered": ~jammed,
    }
    cars = [
        Vehicle(name, **{key: Series(time, value) for key, value in signals.items()})
        for name, signals in (("first", leader), (AWKWARD, follower))
    ]
    path = tmp_path_factory.mktemp("report") / "report.html"
    write_report(RunRecord("made up", tuple(cars), ground_truth=True), path)
    return path.as_uri()


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    flags = ["headless", "disable-gpu", "no-first-run", "window-size=1200,1600", *OFFLINE.split()]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):  # as root it starts no other way
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield driver


@pytest.fixture
def page(browser, address):
    browser.get(address)
    wait(browser, lambda: one(browser, "#control-time").is_displayed())
    yield browser
    assert browser.get_log("browser") == []


def every(page, selector):
    return page.find_elements("css selector", selector)


def one(page, selector):
    return page.find_element("css selector", selector)


def wait(page, condition):
    from selenium.webdriver.support.wait import WebDriverWait

    WebDriverWait(page, 30, poll_frequency=0.05).until(lambda _: condition())


def slide_to(page, time):
    script = "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('input'))"
    page.execute_script(script, one(page, "#control-time"), time)


def test_the_replay_shows_modes_and_lost_beacons(page):
    follower = '.car[data-number="1"]'
    slide_to(page, 100)
    calm = one(page, f"{follower} .body").get_attribute("fill")
    assert (len(every(page, ".link")), every(page, ".link.lost")) == (1, [])
    one(page, f"{follower} .body").click()
    slide_to(page, 602.5)
    assert one(page, ".replay output").text == (
        f"Vehicle {AWKWARD} at 602.50 s: 21.0 m/s, gap 30.0 m, fallback (link lost), "
        "beacons lost in a row: 26"
    )
    assert one(page, f"{follower} .body").get_attribute("fill") != calm
    assert one(page, ".count").text == "26"
    front, back = (each.rect for each in every(page, ".car .body"))
    assert (front["x"] - back["x"]) / back["width"] == pytest.approx(34.5 / 4.5, rel=0.06)

    one(page, "#control-play").click()
    wait(page, lambda: float(one(page, "#control-time").get_property("value")) > 602.6)
    one(page, "#control-play").click()
    assert one(page, "#control-play").text == "Play"


def test_a_zoom_shows_what_the_whole_run_hides(page):
    def crossings():
        """Of the middle of the speed's panel, by the follower's line."""
        script = """const line = arguments[0], length = line.getTotalLength(), found = [];
            for (let n = 0; n <= 400; n++) found.push(line.getPointAtLength(n * length / 400).y);
            return found"""
        heights = np.array(page.execute_script(script, one(page, "#speed .line")))
        return np.count_nonzero(np.diff(heights < 0.75 * heights.min() + 0.25 * heights.max()))

    def times(figure):
        return [each.text for each in every(page, f'#{figure} .ticks [text-anchor="middle"]')]

    whole, modes = times("speed"), one(page, "#modes image").get_attribute("href")
    assert crossings() < 10
    surface = one(page, "#speed .surface")
    drag = webdriver.ActionChains(page, duration=0).move_to_element_with_offset(surface, -5, 0)
    drag.click_and_hold().move_by_offset(15, 0).release().perform()
    start, end = map(float, one(page, "#control-span").text.split()[:3:2])
    assert 580 < start < 600 < 610 < end < 630
    assert crossings() == 10
    assert times("speed") == times("time_space") == times("modes") != whole
    assert one(page, "#modes image").get_attribute("href") != modes

    one(page, "#control-whole").click()
    assert times("speed") == whole


def test_it_reads_without_scripts(browser, address):
    browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    try:
        browser.get(address)
        assert "No collision" in one(browser, ".headline").text
        assert not one(browser, ".controls").is_displayed()
        for figure in ("speed", "time_space"):
            assert one(browser, f"#{figure} .line").rect["width"] > 0
        assert one(browser, "#losses image").is_displayed()
    finally:
        browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": False})

"""The report, in a real browser."""

import json
import time

import browser
import pandas
import pytest
from grids import evenly, label
from recordings import speech, write
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from support import need

import polezero

HOSTILE = "</script><img src=x onerror=alert(1)><!--"
COLOURED = """
const canvas = document.getElementById("spectrogram");
const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
const count = (test) =>
  data.filter((_, at) => at % 4 === 0 && test(...data.subarray(at, at + 4))).length;
return [count((r, g, b, a) => r + g + b === 0 && a > 120), count((r, g, b) => r > 200 && g < 60)];
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for number, labels in enumerate(["aeiao", "aeiao", "aeiao", "aeaao"]):
        label(write(folder / f"in/<b>ann/{number}.wav"), evenly(labels, start=number))
    label(write(folder / "in/bo/a.wav", speech(44_100), 44_100), evenly([HOSTILE, *"é@ao"]))
    files = {"output": folder / "all.csv", "report": folder / "all.html"}
    return folder, polezero.measure(folder / "in", report_tokens=24, **files)


@pytest.fixture(scope="module")
def driver(study):
    need(browser.available(), browser.PACKAGES)
    with browser.open_browser() as driver:
        saving = {"behavior": "allow", "downloadPath": str(study[0])}
        driver.execute_cdp_cmd("Browser.setDownloadBehavior", saving)
        yield driver


@pytest.fixture
def page(driver, study):
    driver.get((study[0] / "all.html").as_uri())
    yield driver
    assert driver.get_log("browser") == []  # no error, and nothing that the policy had to block


def find(page, selector):
    return page.find_elements(By.CSS_SELECTOR, selector)


def texts(page, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)"
    return page.execute_script(script, selector)


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_tokens_are_charted_and_listed_most_doubtful_first(page, study):
    ranked = study[1].sort_values("doubt", ascending=False, kind="stable")
    assert texts(page, "#rows td:nth-child(3)") == list(ranked.label)
    assert "outlier" in texts(page, "#rows td:last-child")[0]
    assert texts(page, "figcaption") == ["<b>ann20 tokens", "bo5 tokens"]
    assert "The 24 most doubtful have sound" in texts(page, "#counts")[0]
    assert HOSTILE in texts(page, "#rows td")
    assert not find(page, "img, b")
    places = {each.text: each.rect for each in find(page, "figure:first-child .name")}
    assert places["i"]["x"] < places["a"]["x"] < places["o"]["x"]
    assert places["i"]["y"] < places["e"]["y"] < places["a"]["y"]


def test_a_click_shows_and_plays_a_token(page):
    find(page, "#rows tr")[0].click()
    assert texts(page, "#place") == ["<b>ann/3.wav, 3.400 to 3.600 s"]
    dark, red = page.execute_script(COLOURED)
    assert dark > 2000  # the spectrogram
    assert red > 200  # the dots of F1
    for button, seconds in [("#play", 0.4), ("#alone", 0.2)]:
        find(page, button)[0].click()
        wait_for(lambda: page.execute_script("return audio.currentTime > 0"))
        assert page.execute_script("return audio.duration") == pytest.approx(seconds, abs=0.001)
    find(page, "#rows tr")[-1].click()
    assert not find(page, "#play")[0].is_enabled()


def test_the_table_is_saved_without_what_was_rejected(page, study):
    folder, table = study
    saved = folder / "all-checked.csv"
    find(page, "#save")[0].click()
    wait_for(saved.exists)
    assert saved.read_bytes() == (folder / "all.csv").read_bytes()
    saved.unlink()

    find(page, "#rows input")[2].click()
    ActionChains(page).send_keys("x", Keys.DOWN, "x", "x").perform()
    assert len(json.loads(page.execute_script("return Object.values(localStorage)[0]"))) == 2
    page.execute_script("localStorage.clear()")
    page.refresh()
    assert "2 rejected" in texts(page, "#counts")[0]
    find(page, "#save")[0].click()
    wait_for(saved.exists)
    rejected = table.sort_values("doubt", ascending=False, kind="stable").index[[0, 2]]
    expected = pandas.read_csv(folder / "all.csv").drop(index=rejected).reset_index(drop=True)
    found = pandas.read_csv(saved)
    pandas.testing.assert_frame_equal(found.iloc[:, :-1], expected.iloc[:, :-1])
    assert "lookahead=0.5" in found.polezero[0]

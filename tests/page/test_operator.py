"""The page as a village operator uses it."""

import re
import time

import pytest
from playwright.sync_api import expect

from api.storage import events
from api.storage.database import Database
from api.storage.events import Event
from api.words.extract import texts
from api.words.translator import catalogue
from simulator.scenarios.panel import FAULTS
from tailrace.files.toml import locate
from tailrace.processes.pairing import pairing_url
from tests.processes import TOKEN, eventually

LANGUAGES = {"es": "es-PE", "pt": "pt-BR", "id": "id-ID", "ne": "ne-NP"}
NAMES = {"village", "english", "español", "português", "indonesia", "kwh", "min", "utc"}
OVERFLOWING = """() => [...document.querySelectorAll("body *:not(svg *, option)")]
  .filter((node) => node.getBoundingClientRect().right > 360.5
    || (node.matches("button, a") && node.scrollWidth > node.clientWidth + 1))
  .map((node) => node.outerHTML.slice(0, 80))"""


def words(text):
    return set(re.findall(r"[a-zà-ÿ]{3,}", text.lower()))


def assert_is_in(language, page):
    """Every word on the screen is one that the language's own catalogue has."""
    own = words(re.sub(r"{\w+}", "", " ".join(catalogue(language).values())))
    shown = page.title() + " " + page.locator("body").inner_text()
    assert words(shown) - own - NAMES == set()
    assert not {line.strip() for line in shown.splitlines()} & set(texts())
    assert page.evaluate(OVERFLOWING) == []


def paired(page, host):
    page.goto(pairing_url("127.0.0.1", int(host.url.rpartition(":")[2]), TOKEN))


@pytest.mark.parametrize("fault", sorted(FAULTS.keys() - {"none"}))
def test_each_fault_shows_in_each_language(browser, processes, fault):
    host = processes.host()
    eventually(lambda: host.status()["phase"] == "running")
    host.http.patch("/api/v1/simulation", json={"fault": fault, "load_pct": 15})
    eventually(lambda: host.status()["alarms"], 40)
    for language, locale in LANGUAGES.items():
        with browser.new_context(viewport={"width": 360, "height": 740}, locale=locale) as phone:
            page = phone.new_page()
            page.goto(host.url)
            expect(page.locator("#alarms li").first).to_be_visible()
            assert_is_in(language, page)
            page.screenshot(path=processes.folder / f"{language}.png")
            views = {"log": "#events li"}
            if fault == "heatsink":
                views |= {
                    "history": "#energy td",
                    "report": "#outages li",
                    "control": "#switches li",
                }
            for view, content in views.items():
                page.locator(f"nav [href='#{view}']").click()
                expect(page.locator(content).first).to_be_visible()
                assert_is_in(language, page)
                page.screenshot(path=processes.folder / f"{language}-{view}.png")


def test_a_paired_phone_switches_a_circuit_and_hears_of_a_trip(page, processes):
    host = processes.host()
    host.reaches("regulating")
    page.add_init_script(
        "OscillatorNode.prototype.start = () => (window.beeps = (window.beeps ?? 0) + 1);"
        "OscillatorNode.prototype.stop = () => {}"
    )
    paired(page, host)
    expect(page.locator("#lock")).to_have_text("Lock")
    assert TOKEN not in page.url + "".join(url.partition("#")[0] for url in page.urls)
    page.get_by_label("Language").select_option("id")
    page.get_by_role("link", name="Kendali").click()
    page.locator("#switches li").nth(1).locator("button").first.click()
    page.locator("#agree").click()
    expect(page.locator("#switches")).to_contain_text("Jalur 2: dimatikan")
    page.locator("#sound").check()
    host.http.patch("/api/v1/simulation", json={"fault": "heatsink"})
    expect(page).to_have_title(re.compile("■ Putus darurat"))
    eventually(lambda: page.evaluate("window.beeps") > 1)


def test_a_batterys_page_fits_it_and_a_wrong_clock_is_shown(page, processes):
    host = processes.host(plant="battery")
    host.reaches("regulating")
    page.clock.set_system_time(time.time() + 7200)
    page.goto(host.url)
    expect(page.locator("#battery")).to_have_text("The battery is charging.")
    expect(page.locator("#voltage_v")).to_contain_text("Normal: 46 to 60")
    expect(page.locator("#clock")).to_contain_text("differs from this phone's")
    expect(page.locator("#set-clock")).to_be_hidden()
    host.http.patch("/api/v1/simulation", json={"load_pct": 200})
    expect(page.locator("#battery")).to_have_text("The battery is discharging.")
    host.http.post("/api/v1/stop")
    expect(page.locator("#banner")).to_contain_text("The battery keeps the wires live.")
    page.get_by_role("link", name="History").click()
    expect(page.locator("#quality")).to_contain_text("46 to 60 V")
    expect(page.locator("#standard")).to_be_hidden()


def test_the_page_says_why_it_keeps_the_plant_stopped_and_puts_the_history_right(
    page, processes, tmp_path
):
    folder = tmp_path / "damaged"
    with (database := Database(folder)).using() as connection:
        for ahead_s in range(-100, 7200, 10):
            event = Event(time=time.time() + ahead_s, kind="system", code="start", message="")
            events.add(connection, event)
    database.commit()
    database.close()
    (folder / "state.json").write_text("{")
    host = processes.host("sim", "--data", folder)
    host.reaches("stopped")
    page.goto(pairing_url("127.0.0.1", int(host.url.rpartition(":")[2]), TOKEN))
    expect(page.locator("body")).to_contain_text("Kept stopped, because a stop may have been lost.")
    expect(page.locator("body")).to_contain_text("Kept off to be safe: Circuit 1, Circuit 2")
    expect(page.locator("#clock")).to_contain_text("its records are later")
    page.click("#set-clock")
    expect(page.locator("#clock")).to_be_hidden()
    expect(page.locator("body")).not_to_contain_text("The clock is wrong.")


def test_a_dark_circuit_shows_its_reason_and_its_next_try(page, processes):
    host = processes.host()
    eventually(lambda: host.status()["phase"] == "running")
    host.http.patch("/api/v1/simulation", json={"load_pct": 130})
    page.goto(host.url)
    words = re.compile(r"Circuit 3 off for lack of power. Next try in about \d+ min")
    expect(page.locator("#circuits")).to_contain_text(words)
    assert page.evaluate(OVERFLOWING) == []


def test_the_panel_sets_the_stream_and_the_page_shows_the_water(page, processes):
    host = processes.host(plant="crossflow")
    paired(page, host)
    expect(page.locator("#water")).to_contain_text(re.compile(r"level 1\.\d\d mFlow valve 100 %"))
    page.locator("#streams").get_by_text("30 %").click()
    eventually(lambda: host.status()["valve_pct"] < 90, 60)
    expect(page.locator("#water")).to_contain_text("The stream gives about")
    expect(page.locator("#live-charts figure")).to_have_count(5)
    assert page.evaluate(OVERFLOWING) == []
    page.screenshot(path=processes.folder / "water.png", full_page=True)


def test_it_says_why_the_frequency_is_raised(page, processes):
    text = locate("village", "plant").read_text() + "\n[solar]\npower_w = 14400\n"
    (processes.folder / "sunny.toml").write_text(text)
    host = processes.host(plant="sunny.toml")
    eventually(lambda: host.status()["phase"] == "running")
    host.http.patch("/api/v1/simulation", json={"load_pct": 30})
    paired(page, host)
    page.locator("#suns button", has_text="100 %").click()
    expect(page.locator("#solar")).to_contain_text("the frequency is raised")
    expect(page.locator("#state")).to_contain_text("Running well")
    expect(page.locator("#consumer")).to_contain_text("-")
    assert page.evaluate(OVERFLOWING) == []
    page.screenshot(path=processes.folder / "solar.png", full_page=True)


def test_an_operator_joins_the_neighbour_and_parts(page, processes):
    host = processes.host("sim", "--beside", "valley", plant="valley")
    paired(page, host)
    expect(page.locator("#tie-words")).to_contain_text(re.compile(r"open. The line has 2\d\d V"))
    page.get_by_role("link", name="Control").click()
    page.locator("#join").click()
    page.locator("#agree").click()
    expect(page.locator("#tie-state")).to_contain_text("closed. Receiving", timeout=90_000)
    assert page.evaluate(OVERFLOWING) == []
    page.locator("#part").click()
    expect(page.locator("#tie-state")).to_contain_text("The tie is open", timeout=60_000)

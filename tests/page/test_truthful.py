"""The page shows nothing old as current, and no wish as a fact."""

import re
import signal
import time

import pytest
from playwright.sync_api import expect

from api.storage import events
from api.storage.database import Database
from api.words.translator import catalogue
from tests.page.test_operator import OVERFLOWING, assert_is_in, paired
from tests.processes import TOKEN, eventually


def opened(page, processes, view="", language=None, **options):
    host = processes.host(**options)
    host.reaches("regulating")
    paired(page, host)
    expect(page.locator("#lock")).to_have_text("Lock")
    if language:
        page.get_by_label("Language").select_option(language)
        expect(page.locator("html")).to_have_attribute("lang", language)
    expect(page.locator("#state")).to_contain_text("✓")
    page.locator(f"nav [href='#{view or 'now'}']").click()
    return host


def picture(page, processes, name):
    assert page.evaluate(OVERFLOWING) == []
    page.screenshot(path=processes.folder / f"{name}.png")


def test_a_plant_with_every_circuit_off_is_not_running_well(page, processes):
    host = opened(page, processes, plant="peltric", language="es")
    for number in (1, 2):
        host.http.put(f"/api/v1/circuits/{number}", json={"mode": "off"})
    expect(page.locator("#state")).to_contain_text("nadie tiene luz")
    expect(page.locator("#circuits")).to_contain_text(re.compile("Alumbrado.*Enchufes"))
    picture(page, processes, "nobody")


def test_apply_leaves_what_another_phone_changed(page, processes):
    host = opened(page, processes, "control", plant="pico")
    expect(page.locator("[name=frequency_hz]")).to_have_value("50")
    volts = host.http.get("/api/v1/setpoints").json()["voltage_v"] - 2
    page.locator("[name=frequency_hz]").fill("50.5")
    host.http.patch("/api/v1/setpoints", json={"voltage_v": volts})
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("[name=voltage_v]")).to_have_value(f"{volts:g}")
    assert host.http.get("/api/v1/setpoints").json() == {"frequency_hz": 50.5, "voltage_v": volts}


def test_with_a_hung_server_no_state_is_shown_and_a_stop_says_that_it_failed(page, processes):
    page.clock.install()
    host = opened(page, processes, "control")
    expect(page.locator("#switches")).to_contain_text("Circuit 1: on")
    page.get_by_role("button", name="Apply").scroll_into_view_if_needed()
    host.signal_all(signal.SIGSTOP)
    expect(page.locator("#switches li")).to_have_text([re.compile(": not known$")] * 3)
    page.mouse.wheel(0, 2000)
    expect(page.locator("#state")).to_be_in_viewport()
    picture(page, processes, "hung")
    page.locator("#stop").click()
    page.locator("#agree").click()
    expect(page.locator("#confirm")).to_be_hidden()
    page.clock.run_for(2500)
    expect(page.locator("#unstopped")).to_be_in_viewport(timeout=400)
    expect(page.locator("#unstopped")).to_contain_text("close the water by hand")
    picture(page, processes, "unstopped")


def test_a_start_that_a_hung_server_missed_is_not_sent_again(page, processes):
    host = opened(page, processes, "control")
    host.http.post("/api/v1/stop")
    host.reaches("stopped")
    page.locator("#start").click()
    host.signal_all(signal.SIGSTOP)
    page.locator("#agree").click()
    expect(page.locator("#message")).to_contain_text("did not answer", timeout=10_000)
    host.signal_all(signal.SIGCONT)
    expect(page.locator("#state")).to_contain_text("Stopped")
    page.wait_for_timeout(1500)
    assert host.status()["stop_ordered"]


@pytest.mark.parametrize("token", ["wrong", "cut%E0%A", "%E0%A4%AE", ""])
def test_a_wrong_link_unlocks_nothing_and_spoils_nothing(page, processes, token):
    host = processes.host()
    host.reaches("regulating")
    page.goto(f"{host.url}/#token={token}")
    expect(page.locator("#message")).to_contain_text("Scan the QR code again")
    expect(page.locator("#state")).to_contain_text("Running well")
    expect(page.locator("#lock")).to_have_text("Unlock")
    page.goto(f"{host.url}/#token={TOKEN}")
    expect(page.locator("#lock")).to_have_text("Lock")
    page.evaluate("document.getElementById('message').hidden = true")
    page.goto(f"{host.url}/#token={token}")
    expect(page.locator("#message")).to_be_visible()
    assert TOKEN in page.evaluate("localStorage.getItem('tailrace-access')")


def test_a_trip_names_its_stage_beside_the_reset(page, processes):
    host = opened(page, processes)
    host.http.patch("/api/v1/simulation", json={"fault": "stage_open", "load_pct": 15})
    expect(page.locator("#alarms")).to_contain_text("Begin with: Stage 1.", timeout=60_000)
    host.http.patch("/api/v1/simulation", json={"fault": "heatsink"})
    expect(page.locator("#state")).to_contain_text("Tripped")
    assert not re.search("is closing|Stop the plant", page.locator("body").inner_text())
    picture(page, processes, "tripped")
    page.get_by_role("link", name="Control").click()
    expect(page.locator("#cause")).to_contain_text("Trip: ")
    picture(page, processes, "cause")


def test_a_refusal_comes_in_the_pages_language_with_its_remedy(page, processes):
    host, words = opened(page, processes, "control", "ne"), catalogue("ne")
    page.locator("[name=frequency_hz]").fill("70")
    page.locator("#setpoints button").click()
    expect(page.locator("#message")).to_contain_text("47.5 देखि 52.5 सम्मको")
    host.http.patch("/api/v1/simulation", json={"fault": "heatsink"})
    for button, remedy in (
        ("#reset", "Clean the heatsink and its fan."),
        ("#manual button", "Manual mode needs a running plant. Reset or start it first."),
    ):
        expect(page.locator("#reset")).to_be_enabled()
        page.locator(button).first.click()
        page.locator("#agree").click()
        expect(page.locator("#message")).to_contain_text(words[remedy])
        assert_is_in("ne", page)


def test_an_operator_sets_a_circuits_hours(page, processes):
    host = opened(page, processes, "control", TZ="NPT-5:45")

    def clock(ahead_h):
        return time.strftime("%H:%M", time.gmtime(time.time() + 3600 * (5.75 + ahead_h)))

    def save(on, off):
        page.get_by_label("On at").fill(on)
        page.get_by_label("Off at").fill(off)
        page.locator("#save-hours").click()

    row, later, last = page.locator("#switches li").nth(1), clock(2), clock(3)
    row.get_by_role("button", name="Hours").click()
    page.get_by_role("button", name="Add a time").click()
    save(later, later)
    expect(page.locator("#hours-problem")).to_be_visible()
    picture(page, processes, "hours")
    save(later, last)
    expect(row).to_contain_text(f"outside its hours. Power returns at {later}.")
    expect(row).to_contain_text(f"{later}–{last}")
    picture(page, processes, "switches")
    row.get_by_role("button", name="Hours").click()
    host.http.put("/api/v1/circuits/2", json={"hours": [f"{later}-{clock(4)}"]})
    save(clock(-1), last)
    expect(page.locator("#message")).to_contain_text("Someone else has changed")
    expect(row).not_to_contain_text(f"{later}–{last}")
    row.get_by_role("button", name="Hours").click()
    save(clock(-1), last)
    expect(row).to_contain_text(f"on. Power goes at {last}.")
    row.get_by_role("button", name="Hours").click()
    page.get_by_role("button", name="Use the installer's hours").click()
    expect(row).to_contain_text("All day")
    assert host.http.get("/api/v1/circuits/2").json()["hours_from_file"]


def test_the_report_is_dated_fresh_and_in_the_plants_time(browser, processes):
    host = processes.host(TZ="NPT-5:45")
    host.reaches("regulating")
    size = {"width": 360, "height": 740}
    with browser.new_context(viewport=size, timezone_id="America/Lima") as phone:
        page, asked = phone.new_page(), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(f"{host.url}/#report")
        expect(page.locator("#outages")).to_have_text("None")
        expect(page.locator("#report-span")).to_contain_text(re.compile(r"From 20.*UTC\+05:45"))
        host.http.patch("/api/v1/simulation", json={"fault": "heatsink"})
        (outage,) = eventually(lambda: host.http.get("/api/v1/report").json()["outages"])
        began = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(outage["start"] + 5.75 * 3600))
        expect(page.locator("#outages")).to_contain_text(re.compile(f"{began}.*heatsink"))
        picture(page, processes, "report")
        page.locator("#month").select_option(index=1)
        expect(page.locator("#report-span")).to_contain_text("no records")
        page.get_by_role("link", name="History").click()
        expect(page.locator("#energy td").first).to_be_visible()
    zoned = [url for url in asked if re.search("/(report|energy)", url) and "/api/" in url]
    assert len(zoned) >= 3 and all("utc_offset_min=345" in url for url in zoned)


def test_the_log_goes_back_past_200_events(page, processes):
    with (database := Database(processes.folder / "data")).using() as connection:
        for number in range(450):
            at = time.time() - 1000 + number
            event = events.Event(time=at, kind="system", code="other", message=f"number {number}!")
            events.add(connection, event)
    database.commit()
    database.close()
    opened(page, processes, "log")
    for shown in ("number 100!", "number 0!"):
        page.get_by_role("button", name="Older events").click()
        expect(page.locator("#events")).to_contain_text(shown)
    expect(page.locator("#older")).to_be_hidden()
    picture(page, processes, "log")
    page.get_by_role("button", name="Newest events").click()
    expect(page.locator("#events")).to_contain_text("number 449!")

"""The operator page in headless Chromium, against real processes."""

import re
import signal
import time

from playwright.sync_api import expect

from tests.processes import TOKEN, eventually, tailrace

STALE = re.compile("stale")


def visit(page, host):
    host.reaches("regulating")
    page.goto(host.url)
    expect(page.locator("#state")).to_contain_text("Running well")


def enter_token(page, token=TOKEN):
    page.get_by_label("Token", exact=True).fill(token)
    page.get_by_label("Your name").fill("माया")
    page.keyboard.press("Enter")


def test_a_newcomer_switches_a_load_and_the_ballast_answers(page, processes):
    host = processes.host()
    visit(page, host)
    sizes = page.evaluate("performance.getEntries().map(entry => entry.transferSize ?? 0)")
    assert 20_000 < sum(sizes) < 300_000
    expect(page.locator("#ballast")).to_have_text(re.compile(r"1[12]\.\d kW"))
    page.get_by_role("button", name="90 %").click()
    enter_token(page)
    expect(page.locator("#ballast")).to_have_text(re.compile(r"2\.\d kW"))
    expect(page.locator("#consumer")).to_have_text(re.compile(r"21\.\d kW"))
    page.get_by_role("link", name="History").click()
    expect(page.locator("#quality")).to_contain_text("Met")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    assert download.value.path().read_text().startswith("\ufefftime,local_time,frequency_hz")
    assert all(url.startswith((host.url, "blob:")) and TOKEN not in url for url in page.urls)
    for view in ("Now", "History", "Report", "Log", "Control"):
        page.get_by_role("link", name=view).click()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_setpoint_is_refused_without_the_token_and_taken_with_it(page, processes):
    host = processes.host()
    visit(page, host)
    page.get_by_role("link", name="Control").press("Enter")
    field = page.get_by_label("Frequency, 47.5 to 52.5 Hz")
    expect(field).to_have_value("50")
    field.fill("51")
    field.press("Enter")
    enter_token(page, "wrong")
    expect(page.locator("#unlock")).to_contain_text("That token was refused")
    page.keyboard.press("Escape")
    expect(page.get_by_role("alert")).to_contain_text("Refused")
    assert host.http.get("/api/v1/setpoints").json()["frequency_hz"] == 50
    field.press("Enter")
    enter_token(page)
    expect(page.locator("#frequency_hz output")).to_have_text(re.compile(r"5(0\.9|1\.0)\d Hz"))
    page.get_by_role("link", name="Log").click()
    expect(page.locator("#events")).to_contain_text("by माया at 127.0.0.1")


def test_a_trip_is_shown_plotted_and_reset(page, processes):
    visit(page, processes.host())
    page.get_by_label("Fault").select_option("heatsink")
    enter_token(page)
    expect(page.locator("#state")).to_contain_text("Tripped")
    alarms = page.locator("#alarms")
    expect(alarms).to_contain_text("Clean the heatsink")
    alarms.get_by_role("button", name="Acknowledge").click()
    expect(alarms).to_contain_text("Acknowledged")

    def reset():
        alarms.get_by_role("button", name="Reset trip").click()
        page.get_by_role("button", name="Reset and start").click()

    reset()
    expect(page.get_by_role("alert")).to_contain_text("The cause has not gone")
    page.get_by_label("Fault").select_option("none")
    page.get_by_role("link", name="Log").click()
    expect(page.locator("#record-charts path.mean").first).to_be_attached()
    page.get_by_role("link", name="Now").click()
    expect(page.locator("#stages")).to_contain_text(re.compile("Heatsink 4"))
    reset()
    expect(page.locator("#state")).to_contain_text("Running well")


def test_it_goes_stale_within_two_seconds_and_reconnects(page, processes):
    host = processes.host()
    visit(page, host)
    body = page.locator("body")
    for silence, revive in (
        (lambda: host.signal_all(signal.SIGSTOP), lambda: host.signal_all(signal.SIGCONT)),
        (host.kill, lambda: processes.host("sim", "--http", host.url.removeprefix("http://"))),
    ):
        started = time.monotonic()
        silence()
        eventually(lambda: "stale" in body.get_attribute("class"))
        assert time.monotonic() - started < 2
        expect(page.locator("#state")).to_contain_text("No contact")
        revive()
        expect(body).not_to_have_class(STALE)


def test_names_stay_text_and_a_real_link_has_no_simulation(page, processes):
    path = processes.folder / "site.toml"
    tailrace("init", path, "--plant", "dc-bench")
    hostile = "<script>document.title='run'</script>"
    text = path.read_text().replace('"dc-bench"', f'"{hostile}"').replace("Lamps", "<img src=x>")
    path.write_text(text)
    host = processes.host(processes.device("modbus-tcp", "--plant", path)[1], plant=path)
    visit(page, host)
    expect(page.locator("#name")).to_have_text(hostile)
    expect(page.locator("#circuits")).to_contain_text("<img src=x> on")
    assert page.locator("body script, img").count() == 0
    expect(page.locator("#panel")).to_be_hidden()
    assert host.http.patch("/api/v1/simulation", json={}).status_code == 404


def test_a_withdrawn_start_shows_with_its_reason(page, processes):
    host = processes.host(plant="peltric")
    visit(page, host)
    page.get_by_role("button", name="Unlock").first.click()
    enter_token(page)
    host.http.patch("/api/v1/simulation", json={"fault": "voltage_sensor"})
    eventually(lambda: host.status()["phase"] == "tripped")
    eventually(lambda: host.http.post("/api/v1/reset").is_success)  # The set still turns.
    expect(page.locator("#banner")).to_contain_text(re.compile("withdrawn.*voltage sensor"))
    page.screenshot(path=processes.folder / "withdrawn.png")
    host.http.patch("/api/v1/simulation", json={"fault": "none"})
    page.locator("#alarms").get_by_role("button", name="Reset trip").click()
    page.get_by_role("button", name="Reset and start").click()
    expect(page.locator("#state")).to_contain_text("Running well")
    expect(page.locator("#banner")).not_to_contain_text("withdrawn")


def test_a_reset_promises_no_start_while_a_stop_stands(page, processes):
    host = processes.host()
    visit(page, host)
    host.http.patch("/api/v1/simulation", json={"fault": "heatsink"})
    eventually(lambda: host.status()["phase"] == "tripped")
    host.http.post("/api/v1/stop")
    host.http.patch("/api/v1/simulation", json={"fault": "none"})
    expect(page.locator("#stages")).to_contain_text(re.compile("Heatsink 4"))
    page.locator("#alarms").get_by_role("button", name="Reset trip").click()
    enter_token(page)
    expect(page.locator("#consequence")).to_contain_text("stays stopped")
    page.locator("#agree").click()
    expect(page.get_by_role("alert")).to_contain_text("stays stopped")


def test_the_plant_can_be_stopped_while_the_history_hangs(page, processes):
    host, hanging = processes.host(), []
    host.reaches("regulating")
    page.route(re.compile("/v1/(history|events|faults)"), lambda route: hanging.append(route))
    page.add_init_script("delete AbortSignal.timeout")  # So that no request ends by itself.
    page.goto(f"{host.url}/#log")
    expect(page.locator("#state")).to_contain_text("Running well")
    page.wait_for_timeout(7000)  # The log is due twice in this time.
    assert len(hanging) == 3  # A browser opens only six connections, and a stop needs one.
    page.get_by_role("link", name="Control").click()
    page.locator("#stop").click()
    enter_token(page)
    page.locator("#agree").click()
    expect(page.locator("#state")).to_contain_text("Stopp")

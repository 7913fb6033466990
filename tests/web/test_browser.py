"""An operator at a tablet, in Chromium, before the real daemon and a simulated oxidizer."""

import re

import pytest
from playwright.sync_api import expect, sync_playwright

from pressledger.service.acquisition import writer
from pressledger.service.alarms.board import board_of
from pressledger.simulators.faults import Fault
from pressledger.simulators.model import Model
from pressledger.simulators.server import Simulator
from support.clock import at
from support.page import LINE, PASSWORD, add_users, serving
from support.peers import need, wait_for
from support.works import Works

# Chromium would otherwise call on its maker.
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
PATIENCE = 60_000  # ms; it only ends a test that has failed
POLLED = LINE.replace(
    'unit = "degF"', 'unit = "degF"\ndevice = "plc"\nholding = 100\ntype = "float32"\norder = "CDAB"'
).replace('kind = "state"', 'kind = "state"\ndevice = "plc"\nholding = 7\nbit = 0')
PLC = """
[devices.plc]
driver = "modbus"
url = "tcp://127.0.0.1:{oxidizer_plc}"
interval = "1 min"
timeout = "30 s"
"""


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=need("chromium"), args=FLAGS)
        page = browser.new_page(viewport={"width": 820, "height": 1180}, reduced_motion="reduce")
        page.set_default_timeout(PATIENCE)
        expect.set_options(timeout=PATIENCE)
        complaints = []
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("console", lambda line: "Security Policy" in line.text and complaints.append(line.text))
        yield page
        browser.close()
    assert complaints == []


def run_until(site, time):
    """A minute at a time, each with its poll stored; then until the averages have caught up."""
    clock, health, store = site.works.clock, site.live.devices["plc"], site.live.store
    site.tick_until(lambda: health.polls)
    while clock.now() < at(time):
        polls = health.polls
        site.advance(70 - clock.now() % 60_000 / 1000)  # to ten past the next minute
        wait_for(lambda: health.polls > polls and store.readings.newest_time() == clock.now())  # noqa: B023
    site.advance(1)
    site.tick_until(
        lambda: [a for a in board_of(site.live).averages if a.as_of.timestamp() * 1000 == at(time)]
    )


def test_a_burner_fault_from_warning_to_excursion_to_acknowledgement_to_cause(tmp_path, page, monkeypatch):
    monkeypatch.setattr(writer, "_PAUSE", 0.01)
    works = Works(tmp_path, LINE, now="2025-12-10T12:00:05")
    works.hold("running", "2025-12-10T08:00", "2025-12-10T12:01", 1)
    works.hold("chamber", "2025-12-10T08:00", "2025-12-10T12:01", 1520)
    add_users(works)
    # From 1,520 to 1,300 °F. The average is under 1,450 °F after 180 × 70 ÷ 220 = 57.3 minutes: at 12:59.
    model = Model(
        faults=[Fault("overtime", start=at("2025-12-10")), Fault("burner", start=at("2025-12-10T12:01"))]
    )
    card, alarm = page.locator(".monitor"), page.locator(".alarm", has_text="in an excursion")

    with Simulator(model, now=works.clock.now, ports={"oxidizer_plc": 0}) as simulator:
        works.configure(POLLED + PLC.format(**simulator.ports))
        with serving(works, parts=("the page", "the alarms")) as site:
            run_until(site, "2025-12-10T12:00")
            page.goto(site.url)
            expect(card).to_contain_text(
                re.compile(r"Normal.*1,520\.0.*At least\s*1,450.*\+70\.0", re.DOTALL)
            )
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

            run_until(site, "2025-12-10T12:37")
            expect(card).to_contain_text(re.compile(r"Warning.*Breaks its limit in 22 min", re.DOTALL))
            site.tick_until(page.locator(".alarm.medium", has_text="breaks 1,450 °F in 22 min; hold").count)

            run_until(site, "2025-12-10T12:58")
            expect(card).to_contain_text("Breaks its limit in 1 min")
            run_until(site, "2025-12-10T12:59")
            site.advance(1)
            site.tick_until(alarm.count)
            # The first cold reading came 10 s into its minute: 1,520 − 220 × 57⅚ ÷ 180.
            expect(card).to_contain_text(re.compile(r"Excursion.*1,449\.3.*no cause given", re.DOTALL))
            expect(alarm).to_contain_text("Unacknowledged")

            alarm.get_by_text("Log in to acknowledge").click()
            page.get_by_label("Name").fill("Nights")
            page.get_by_label("Password").fill(PASSWORD)
            page.keyboard.press("Enter")

            # By keyboard. The button must keep the focus while the page updates around it.
            alarm.get_by_role("button", name="Acknowledge").focus()
            shown = page.locator("#strip time").text_content()
            site.advance(1)
            expect(page.locator("#strip time")).not_to_have_text(shown)
            with page.expect_navigation():
                page.keyboard.press("Enter")
            site.advance(1)
            site.tick_until(alarm.get_by_text("Acknowledged by Nights").count)

            alarm.get_by_text("Give the cause").click()
            page.get_by_label("Kind of cause").select_option(label="Control equipment problem")
            page.get_by_label("What happened").fill("Flame-out <b>again</b>")
            page.get_by_label("What was done").fill("Relit the burner")
            page.get_by_role("button", name="Record it").click()
            expect(page.get_by_role("status")).to_contain_text("is recorded")

            page.get_by_role("link", name="Excursions").click()
            expect(page.locator("tbody tr")).to_contain_text(
                "control equipment problem: Flame-out <b>again</b>"
            )
            page.get_by_role("link", name="rto temperature").click()
            expect(page.locator("#excursions")).to_have_text("1")
            page.locator("#chart").press("Home")
            expect(page.locator("#readout")).to_contain_text("2025-12-10 07:59 · no value")

            page.goto(f"{site.url}/alarms")
            alarm.get_by_text("Shelve").click()
            page.get_by_label("Why").fill("A fitter is coming")
            page.get_by_role("button", name="Shelve it").click()
            page.wait_for_url("**/alarms")
            site.advance(1)
            site.tick_until(alarm.get_by_text("Shelved by Nights: A fitter is coming").count)
            page.get_by_role("link", name="History").click()
            expect(page.locator("tbody tr", has_text="acknowledged")).to_contain_text("by Nights")

            page.goto(site.url)
            expect(page.locator("#lost")).to_be_hidden()
        expect(page.get_by_role("alert")).to_contain_text("No contact with pressledger")
        with serving(works, port=site.port):
            expect(page.get_by_role("link", name="Log in", exact=True)).to_be_visible()  # the login has ended
            expect(page.locator("#lost")).to_be_hidden()

    [excursion] = works.json("excursions", "--from", "2025-12-10", "--to", "2025-12-11")
    assert (excursion["detected"], excursion["cause"]) == ("2025-12-10T12:59:00Z", "control_equipment")
    assert (excursion["action"], works.json("entries")[-1]["by"]) == ("Relit the burner", "Nights")

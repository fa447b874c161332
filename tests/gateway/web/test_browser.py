"""The page in a real browser, on answers that were recorded from a simulated line."""

import asyncio
import copy
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from plc.link import Protocol
from tests.faults.conftest import THREE_ACTING_TOGETHER
from tests.faults.world import run_in_world
from tests.gateway.conftest import FAST_SMALL_LINE, SHORT_WAITS
from tests.gateway.web.recordings import QUIET, play, record
from tools.configs import Configs, merged

MARKUP = "<b>{lot}</b> $& <img src=x>"
CENTRES = "all => all.map(each => ['cx', 'cy'].map(name => +each.getAttribute(name)))"
# This target is mirrored: its column 1 is at the right. Three grippers fit its rows.
TARGET = {
    "tray_type": "24",
    "first_cell_mm": {"x": 584.375, "y": 484.375},
    "end_of_first_row_mm": {"x": 365.625, "y": 484.375},
    "end_of_first_column_mm": {"x": 584.375, "y": 15.625},
}
LINE = merged(FAST_SMALL_LINE, THREE_ACTING_TOGETHER) | {
    "tray_types": {"24": {"rows": 6, "cols": 4}},
    "recipes": {1: {"supply": {"tray_type": "24"}, "target": TARGET}},
    "planner": {"algorithm": "csm"},
    "plc": {"poll_interval_ms": 100},
    "simulator": SHORT_WAITS | {"target_gap_percent": {"min": 50, "max": 50}, "scan_ms": 20},
}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder, found = tmp_path_factory.mktemp("line"), {}
    file = Configs(folder, Protocol.S7, plc_port=1102, http_port=9480).write(**LINE)

    async def scenario(world):
        await world.until(lambda: world.service.snapshot and world.service.snapshot.steps_done)
        found["working"] = record(world, file.config)
        world.machine.trays.miss_share.update({1: 1, 2: 1, 3: 1})
        await world.until(lambda: world.service.health.stop)
        await asyncio.sleep(1)
        found["stopped"] = record(world, file.config)
        world.network.cut()
        await asyncio.sleep(5)
        found["lost"] = record(world, file.config)

    run_in_world(file, folder / "journal.sqlite3", 0, scenario)
    return found


@pytest.fixture(scope="module")
def browser(need, recorded):  # Playwright's event loop would be in the recording's way.
    need(program := shutil.which("chromium"), "chromium is not installed")
    with sync_playwright() as playwright:
        yield (browser := playwright.chromium.launch(executable_path=program, args=QUIET))
        browser.close()


@pytest.fixture
def show(browser, recorded):
    """Opens a recording. Returns the page, and the answers, which a test may change."""
    errors, pages = [], []

    def open_page(name, size=(1024, 600), locale="en-GB"):
        viewport = {"width": size[0], "height": size[1]}
        pages.append(page := browser.new_page(viewport=viewport, locale=locale))
        page.on("pageerror", lambda error: errors.append(error))
        play(page, answers := copy.deepcopy(recorded[name]))
        expect(page.locator("#axes text")).to_have_text(["x", "y"])
        return page, answers

    yield open_page
    for page in pages:
        page.close()
    assert errors == []


def test_marks_and_actions_are_at_their_cells_on_a_mirrored_tray_that_fills_a_phone(show):
    page, answers = show("working", size=(390, 800))
    cells = {
        kind: page.locator(f"#{kind}-cells circle").evaluate_all(CENTRES)
        for kind in ("supply", "target")
    }
    for kind, side in (("supply", -1), ("target", 1)):
        row, col = page.locator(f"#{kind}-marks .first").evaluate_all(CENTRES.replace("'c", "'"))
        (x, y), (second_x, _) = cells[kind][:2]
        assert (side * (row[0] - x) > 0, row[1], side * (x - second_x) > 0) == (True, y, True)
        assert (col[0], col[1] < y) == (x, True)

    route = answers["state"]["scene"]["route"]
    ahead = [each for each in route["waypoints"][route["done"] :] if each["cell"]]
    assert page.locator("#scene .action").evaluate_all(CENTRES) == [
        cells["supply" if each["action"] == "pick" else "target"][
            4 * (each["cell"][0] - 1) + each["cell"][1] - 1
        ]
        for each in ahead
    ]
    assert page.locator("#scene .together").count() == sum(each["same_stop"] for each in ahead) > 0

    card, tray = page.locator("#canvas").bounding_box(), page.locator(".tray").first.bounding_box()
    assert tray["height"] > 0.65 * card["height"]
    assert tray["width"] > 0.3 * card["width"]
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_page_that_is_opened_while_the_plc_is_lost_has_the_drawing_and_the_stop(show):
    page, _ = show("lost")
    expect(page.locator("#state")).to_have_text("No link to the PLC")
    expect(page.locator("#notices summary")).to_contain_text(["keeps coming up empty"])
    expect(page.locator("#caption")).to_have_text("Last known positions")
    expect(page.locator("#scene")).to_have_css("filter", "grayscale(1)")
    assert page.locator("#target-cells .gap").count() > 0
    page.locator("#tabs [value=alarms]").click()
    expect(page.locator("#alarms summary").first).to_contain_text("No link to the PLC")
    expect(page.locator("#alarms .active", has_text="Stop 101")).to_have_count(1)


def test_the_language_comes_from_the_browser_then_the_config_then_the_list(show):
    page, answers = show("stopped", locale="de-AT")
    expect(page.locator("#state")).to_have_text("Greifer 1, 2, 3 greift immer wieder ins Leere")
    expect(page.locator("#action")).to_contain_text("Neuer Versuch: Taste drücken")
    expect(page.locator("#message")).to_contain_text("guards.gripper_failures")
    expect(page.locator("#grippers .off")).to_have_count(3)
    answers["state"]["language"] = "zh"
    expect(page.locator("#state")).to_have_text("夹爪 1, 2, 3 多次抓空")
    page.locator("#language").select_option("nl")
    expect(page.locator("#tabs [value=shift]")).to_have_text("Ploeg")
    answers.clear()
    expect(page.locator("#state")).to_have_text("Geen verbinding met plugpath")


def test_a_stop_hides_the_notices_that_would_give_a_press_another_meaning(show):
    page, answers = show("stopped")
    state = answers["state"]
    stop, state["stop"] = state["stop"], None
    state["notices"] = [state["notices"][0] | {"code": "left_out_blocked"}]
    expect(page.locator("#notices summary")).to_contain_text(["Clean it and its sensor"])
    state["stop"], state["code"] = stop | {"code": "camera_repeats"}, "camera_repeats"
    expect(page.locator("#action")).to_contain_text("changes nothing.")
    expect(page.locator("#notices summary")).to_have_count(0)


def test_the_list_gives_a_trays_reason_and_its_fill_rate(show):
    page, answers = show("stopped")
    tray = {"closed_at": "2026-03-02T12:00:00+00:00", "outcome": "complete", "doubt": ""}
    tray |= {"seedlings": 9, "travel_mm": 5000, "working_seconds": 30}
    answers["trays"]["trays"] = [
        tray | {"id": number, "number": number, "reason": reason, "fill_percent": fill} | more
        for number, reason, fill, more in (
            (4, "not_filled", 93.75, {"outcome": "unsure"}),
            (3, "short", None, {"outcome": "unsure"}),
            (2, None, 100, {}),
            (1, None, None, {}),
        )
    ]
    answers["state"]["records_saved"] += 1
    page.locator("#tabs [value=trays]").click()
    expect(page.locator("#trays small")).to_have_text(
        [
            "check by hand · second picture differs · 93.8% full",
            "check by hand · no more supply",
            "100.0% full",
        ]
    )
    expect(page.locator("#trays .warn")).to_have_count(2)


def test_a_lot_stays_text_and_its_map_shows_a_blocked_nozzle(show):
    page, answers = show("stopped")
    answers["state"] |= {"code": "lots_mixed", "facts": {"subject": MARKUP, "confirm_recipe": 98}}
    shares = {"healthy_percent": 70.0, "weak_percent": 0.0, "empty_percent": 30.0}
    answers["lot"] = {"lot": MARKUP, "trays": 9, "seedlings": 65, **shares}
    answers["lot"]["gap_map"] = [[10, 10, 90, 10]] * 6
    page.locator("#tabs [value=lot]").click()
    expect(page.locator("#lot-name")).to_have_text(f"Lot {MARKUP}")
    expect(page.locator("#action")).to_contain_text(f"Put in a supply tray of lot {MARKUP}.")
    expect(page.locator("#action")).to_contain_text("Without a button, select recipe 98 and")
    expect(page.locator("#gap-map .gaps-3")).to_have_count(6)
    expect(page.locator("#lot-figures div").last).to_have_text("Column 390%")
    expect(page.locator("#lots-csv")).to_have_attribute("href", "api/v1/lots.csv")
    assert page.locator("#lot-name *, #action *").count() == 0

"""What a user does on the page, and what they see there."""

import json
import re

import pytest

from tests.client.made_up import FIXED

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

TUNABLE = FIXED | {
    "notches": [
        {"center": 40, "width": 0.5, "attenuation_db": 60},
        {"center": [20, 22], "width": 0.5, "attenuation_db": 60, "degree": 4},
    ],
}


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def field(page, pointer):
    return page.locator(f"#editor :is(input, select)[data-pointer='{pointer}']")


def enter(page, spec):
    press(page, "JSON")
    page.locator("#json").fill(json.dumps(spec))
    press(page, "Form")


def spec_in(page):
    press(page, "JSON")
    spec = json.loads(page.locator("#json").input_value())
    press(page, "Form")
    return spec


def design(page, spec=None):
    """Designs `spec`, or what the form holds, and waits for its plots."""
    if spec:
        enter(page, spec)
    with page.expect_response(lambda reply: reply.request.method == "POST") as posted:
        press(page, "Design")
    assert posted.value.ok, posted.value.text()
    shown = f"#earlier [aria-current][href='#{posted.value.json()['id']}']"
    page.locator(f"body:has({shown}) #plots:not(.waiting), .fault").first.wait_for()
    assert not page.locator(".fault").all_inner_texts()


def saved(page, button):
    with page.expect_download() as started:
        press(page, button)
    return started.value


def download(page, format):
    page.locator("#format").select_option(format)
    return saved(page, "Download").path()


def drop(page, name, text):
    dropped = page.evaluate_handle("new DataTransfer()")
    dropped.evaluate("(data, [text, name]) => data.items.add(new File([text], name))", [text, name])
    page.dispatch_event("main", "drop", {"dataTransfer": dropped})


def chart(page, name):
    return page.locator(f"#{name} [role=img]")


def expect_chart(page, name, words):
    expect(chart(page, name)).to_have_attribute("aria-label", re.compile(words))


def ranges(page, name):
    """A chart's `x` and `y`, from its description."""
    found = re.findall(r"(\S+) to (\S+)", chart(page, name).get_attribute("aria-label"))
    return [tuple(map(float, ends)) for ends in found]


def point_at(page, name, across, down):
    """Moves the mouse to these shares of a chart's width and height, and gives that place."""
    area = page.locator(f"#{name} .u-over")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    place = box["x"] + across * box["width"], box["y"] + down * box["height"]
    page.mouse.move(*place, steps=2)
    return place


def readings(page, name):
    """The `(x, y)` that is read out for each curve."""
    readout = page.locator(f"#{name} output")
    expect(readout).to_contain_text(" at ")
    return [
        (float(x), float(y)) for y, x in re.findall(r"(\S+) \S+ at (\S+)", readout.inner_text())
    ]


def read_at(page, name, x):
    low, high = ranges(page, name)[0]
    point_at(page, name, (x - low) / (high - low), 0.5)
    return readings(page, name)

"""A connection that drops or never opens, the browser's Back, and links too long for an address."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

import engine
from tests.browser.driving import PATIENCE

_KEEP_SOCKET = """window.WebSocket = class extends WebSocket {
    constructor(url, protocols) {
        super(sessionStorage.refuse-- > 0 ? url.replace("/ws", "/nowhere") : url, protocols)
        window.socket = this
    }
}"""


def price(sigma):
    return pytest.approx(engine.run({"preset": "two-rate-call", "model": {"sigma": sigma}}).y, abs=1e-6)


def test_a_lost_connection_is_told_at_once_and_loses_nothing(lab):
    lab.page.add_init_script(_KEEP_SOCKET)
    lab.open("preset=two-rate-call").set("quantity", "Gamma").set("contract.maturity", "-1")
    banner = lab.page.locator("#connection")
    lab.page.route("**/katex.min.js", lambda route: route.abort())  # by which the page sees that the server is back
    lab.page.evaluate("sessionStorage.refuse = 1, socket.close()")
    expect(banner).to_contain_text("out of date")
    expect(lab.page.locator(".summary > *").first).to_have_css("opacity", "0.35")
    lab.set("model.sigma", 0.31, wait=False)

    lab.page.unroute("**/katex.min.js")
    expect(banner).to_contain_text("could not connect", timeout=PATIENCE)  # a first connection that fails
    expect(lab.page).to_have_url(re.compile("model.sigma=0.31"), timeout=PATIENCE)
    assert lab.settle().readout() == price(0.31)
    expect(banner).to_be_hidden()
    expect(lab.card("Gamma at t = 0")).to_be_visible()
    expect(lab.field("contract.maturity").locator("input[type=text]")).to_have_value("-1")
    lab.faults[:] = [fault for fault in lab.faults if not re.search("(?i)websocket|ERR_FAILED", fault)]


def test_back_undoes_one_change_and_a_drag_is_one(lab_at):
    lab = lab_at("preset=two-rate-call")
    page = lab.page
    first, entries = lab.readout(), page.evaluate("history.length")
    box = lab.field("model.sigma").locator("input[type=range]").bounding_box()
    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + box["height"] / 2)
    page.mouse.down()
    for share in (0.5, 0.6, 0.7):
        page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)
        lab.settle()
    page.mouse.up()
    dragged = lab.settle().readout()
    lab.set("model.sigma", 0.31).set("quantity", "Gamma").tab("Grid")
    assert page.evaluate("history.length") == entries + 4

    def go(step):
        page.evaluate("(step) => new Promise((done) => (onpopstate = done, history.go(step)))", step)
        return lab.settle()

    expect(go(-1).card("Gamma at t = 0")).to_be_visible()
    expect(go(-1).card("Y at t = 0")).to_be_visible()
    assert [lab.readout(), go(-1).readout(), go(-1).readout(), go(2).readout()] == [
        price(0.31),
        dragged,
        first,
        price(0.31),
    ]
    expect(lab.field("model.sigma").locator("input[type=text]")).to_have_value("0.31")


def test_a_state_too_large_for_a_link_says_so_and_survives_a_reload(lab_at):
    lab = lab_at("preset=two-rate-call&model.sigma=0.31&tab=learn")
    noise = np.random.default_rng(0).bytes(30_000).hex()
    query = f"preset=two-rate-call&model.sigma=0.32&tab=learn&compare.sweep={noise}"
    messages = lab.go(query).page.locator("#messages")
    expect(messages).to_contain_text("too large for a link")
    with lab.page.expect_download() as saving:
        messages.get_by_role("button", name="Save").click()
    assert json.loads(saving.value.path().read_text())["model"]["sigma"] == 0.32
    lab.page.reload()
    assert len(lab.page.url) < 200 and lab.settle().readout() == price(0.32)


def test_half_a_surrogate_pair_is_refused_like_any_other_slip(lab_at):
    lab = lab_at("preset=two-rate-call&tab=learn")
    lab.field("model.sigma").locator("input[type=text]").evaluate(
        """(box) => {
            box.value = "0.3" + String.fromCharCode(0xd800)
            for (const name of ["input", "change"]) box.dispatchEvent(new Event(name))
        }"""
    )
    expect(lab.settle().field("model.sigma")).to_contain_text("must be a number")
    assert lab.set("model.sigma", 0.31).readout() == price(0.31)


@pytest.mark.parametrize("path", ["/", "/dashboard/"])
def test_a_link_opens_from_the_root_and_with_a_slash(lab, path):
    lab.url = lab.url.removesuffix("/dashboard") + path
    assert lab.open("preset=two-rate-call&model.sigma=0.31&tab=learn").readout() == price(0.31)

"""Links, files, exports, pins and sweeps."""

import io
import json

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import engine

# In software a frame takes seconds, so WebGL fills in pixels only where the test looks at them.
PIXELS_ON_REQUEST = """const {getContext} = HTMLCanvasElement.prototype
HTMLCanvasElement.prototype.getContext = function (kind, options) {
    if (!kind.includes("webgl")) return getContext.call(this, kind, options)
    const gl = getContext.call(this, kind, {...options, antialias: false})
    if (!window.pixelsWanted) gl.drawArrays = gl.drawElements = gl.clear = () => {}
    return gl
}"""


def download(lab, label, in_menu=True):
    if in_menu:
        lab.page.locator("#export").click()
    with lab.page.expect_download() as waiting:
        lab.click(label)
    return waiting.value


def upload(lab, name, content):
    lab.page.locator("#file").set_input_files({"name": name, "mimeType": "text/plain", "buffer": content})
    expect(lab.page.locator("#messages")).to_contain_text(name, timeout=30_000)
    return lab.settle()


def test_a_link_holds_the_whole_state(lab):
    lab.open("model.sigmaa=1&contract.strike=90")
    expect(lab.page.locator("#messages")).to_contain_text("model.sigmaa")
    first = lab.readout()
    second = lab.click("Pin run").set("quantity", "Gamma").set("market.borrow_rate", 0.1).readout()
    lab.tab("Compare").set("sweep", "contract.strike").set("low", 80).set("high", 100).set("count", 3)
    link = lab.click("Copy link").page.evaluate("navigator.clipboard.readText()")
    expect(lab.page).to_have_url(link)

    lab.open(link.partition("?")[2])
    assert lab.readout() == second != first
    curves = lab.curves("Y at t = 0")
    assert [np.interp(100, *curves[name]) for name in ("A", "now")] == pytest.approx([first, second], abs=1e-6)
    expect(lab.card("What differs").get_by_role("row", name="Borrowing rate R")).to_contain_text("0.30.1")
    strikes, prices = lab.curves("Y₀ against Strike")["Y₀"]
    assert (list(strikes), prices[1]) == ([80, 90, 100], pytest.approx(second, abs=1e-6))
    assert lab.click("Load A").readout() == first
    expect(lab.tab("Solution").card("Gamma at t = 0")).to_be_visible()


def test_files_the_surface_and_exports(lab, tmp_path):
    lab.page.add_init_script(PIXELS_ON_REQUEST)
    text = 'Preset = "Call-Spread"\r\n[market]\r\nborrow_rate = "8%"\r\n'
    price = upload(lab.open(), "mine.toml", text.encode("utf-16")).readout()
    assert price == pytest.approx(engine.run({"preset": "call-spread", "market": {"borrow_rate": 0.08}}).y, abs=1e-6)
    assert upload(lab, "broken.json", b'{"preset": ').readout() == price
    assert upload(lab, "huge.json", b" " * 3_000_000).readout() == price

    saved = json.loads(download(lab, "Save", in_menu=False).path().read_text())
    assert engine.run(saved).y == pytest.approx(price, abs=1e-6)
    assert np.load(download(lab, "Solution as NPZ").path())["y0"] == pytest.approx(price, abs=1e-6)
    download(lab, "Page as HTML").save_as(tmp_path / "page.html")

    # The one test that draws the surface.
    scene, solution = lab.with_surfaces().page.locator(".scene"), engine.run(saved).solution
    x, z = scene.evaluate("({_fullData: [{x, z}]}) => [[...x], [...z[0]]]")
    assert z == pytest.approx(solution.y(0, x), abs=1e-4)
    scene.evaluate("scene => Plotly.relayout(scene, {'scene.camera.eye': {x: 2, y: 0.5, z: 0.5}})")
    lab.set("quantity", "Delta").settle(surfaces=True)
    assert scene.evaluate("scene => scene._fullLayout.scene._scene.getCamera().eye.x") == pytest.approx(2)
    lab.page.evaluate("pixelsWanted = true")
    picture = np.array(Image.open(io.BytesIO(download(lab, "Plots as PNG").path().read_bytes())).convert("RGB"))
    for half in np.array_split(picture, 2):
        for quarter in np.array_split(half, 2, axis=1):
            assert (np.ptp(quarter, axis=2) > 60).sum() > 2000  # coloured pixels

    lab.page.context.set_offline(True)
    lab.page.goto((tmp_path / "page.html").as_uri())
    assert lab.readout() == price
    assert np.interp(100, *lab.curves("Y at t = 0")["Y"]) == pytest.approx(price, abs=2e-3)
    lab.with_surfaces()


def test_without_webgl_the_flat_plots_are_saved_and_the_surface_is_named(lab):
    lab.page.add_init_script(
        """const {getContext} = HTMLCanvasElement.prototype
        HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
            return kind.includes("webgl") ? null : getContext.call(this, kind, ...rest)
        }"""
    )
    picture = np.array(Image.open(download(lab.open(), "Plots as PNG").path()).convert("RGB"))
    assert (np.ptp(picture, axis=2) > 60).sum() > 6000
    expect(lab.page.locator("#messages")).to_contain_text("left out of the picture: this browser has no WebGL")

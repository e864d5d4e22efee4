"""A real server and a real browser, for the browser tests and the page's benchmark."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 60_000  # milliseconds; only a failing test waits this long

_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--enable-unsafe-swiftshader",  # WebGL without a graphics card
    "--disable-gpu-compositing",  # so that only WebGL goes through that emulation
    "--disable-accelerated-2d-canvas",
]
# It looks seldom while there is work, and walks the page only when it must: the server needs the processor.
_SETTLED = """async (surfaces) => {
    const inView = (box) => box.top < innerHeight && box.bottom > 200
    const busy = (root) =>
        [...root.querySelectorAll("[aria-busy=true]")].some((element) =>
            !element.matches(".scene")
            || (surfaces && element.checkVisibility() && inView(element.getBoundingClientRect())))
        || [...root.querySelectorAll("div")].some((element) => element.shadowRoot && busy(element.shadowRoot))
    const drawn = () => document.querySelector("[role=tabpanel]:not([hidden]) > div > div")
        ?.shadowRoot?.querySelector("div > div")?.shadowRoot?.querySelector(".board")
    const calm = () => document.body?.dataset.ready && drawn() && !busy(document)
    while (true) {
        let frames = 0
        while (frames < 3 && calm()) frames += Boolean(await new Promise(requestAnimationFrame))
        if (frames === 3 && calm()) return true
        await new Promise((resolve) => setTimeout(resolve, 50))
    }
}"""
_HOLD_PLOTLY = """if (window === top) addEventListener("DOMContentLoaded", () => {
    const [{load}, allowed] = [lab, new Promise((resolve) => (window.allowSurfaces = resolve))]
    lab.load = (name) => (name === "Plotly" ? allowed.then(() => load(name)) : load(name))
})"""
_SOURCE_DATA = """(card, name) => {
    const figure = [...Bokeh.index.all_views()].find((view) => view.model.type === "Figure" && card.contains(view.el))
    const source = figure.model.renderers.map((renderer) => renderer.data_source).find((source) => source.name === name)
    const plain = (value) => (typeof value === "object" && value !== null ? Array.from(value, plain) : value)
    return Object.fromEntries(source.columns().map((column) => [column, plain(source.get_column(column))]))
}"""


def chromium_path():
    names = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"  # the first is much the lightest
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=_FLAGS)
        yield browser
        browser.close()


@dataclass
class Server:
    url: str
    pid: int
    log: Path


@contextmanager
def server(*options, root=ROOT):
    """`panel serve dashboard` on a free loopback port."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "panel", "serve", "dashboard", "--address=127.0.0.1", f"--port={port}"]
    command += [f"--allow-websocket-origin=127.0.0.1:{port}", *options]
    with tempfile.TemporaryDirectory() as folder, (log := Path(folder, "server.log")).open("w") as output:
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        process = subprocess.Popen(command, cwd=root, stdout=output, stderr=subprocess.STDOUT, env=environment)
        try:
            deadline = time.monotonic() + 120
            while "Bokeh app running" not in log.read_text():
                assert process.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.1)
            yield Server(f"http://127.0.0.1:{port}/dashboard", process.pid, log)
        finally:
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()


class Lab:
    """The page as a user meets it. Each action returns once the page has answered it."""

    def __init__(self, context, url):
        self.page = context.new_page()
        self.page.set_default_timeout(PATIENCE)
        self.url = url
        self.faults = []
        self.page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        self.page.on("pageerror", lambda error: self.faults.append(error.stack or str(error)))
        self.page.on("request", self._check_request)

    def _check_request(self, request):
        address = urlsplit(request.url)
        if address.scheme in ("http", "https") and address.netloc != urlsplit(self.url).netloc:
            self.faults.append(f"outside request: {request.url}")

    def without_surfaces(self):
        """Keeps Plotly from loading. WebGL in software is most of the time of a test that ignores it."""
        self.page.add_init_script(_HOLD_PLOTLY)
        return self

    def with_surfaces(self):
        """Lets this page load it after all, and waits until a surface is drawn."""
        self.page.evaluate("allowSurfaces()")
        self.page.locator(".scene[data-drawn]").first.wait_for()
        return self

    def open(self, query=""):
        self.page.goto(f"{self.url}?{query}" if query else self.url)
        return self.settle()

    def go(self, query):
        """Moves to an address as the browser's Back does, in a fraction of the time that opening it takes."""
        self.page.evaluate("(query) => dispatchEvent(new PopStateEvent('popstate', {state: {query}}))", query)
        return self.settle()

    def settle(self, surfaces=False):
        """Waits until no job is running and no edit is on its way. Surfaces are slow, and waited for only if asked."""
        self.page.wait_for_function(_SETTLED, arg=surfaces)
        return self

    def tab(self, title):
        self.page.get_by_role("tab", name=title, exact=True).click()
        return self.settle()

    def choose(self, preset):
        """Opens a card of the gallery."""
        self.page.locator("#preset").click()
        self.page.locator(f'[data-preset="{preset}"]').click()
        return self.settle()

    def field(self, key):
        """A control, by its path in the scenario (`model.sigma`) or its parameter's name in the open tab."""
        return self.page.locator(f'.field[data-key="{key}"]:visible')

    def set(self, key, value, wait=True):
        """Types a value, picks one from a menu, ticks a box, or clicks the choice with this label."""
        field = self.field(key)
        kind = field.get_attribute("class").split()[1]
        if kind == "select":
            field.locator("select").select_option(str(value))
        elif kind in ("segments", "chips"):
            field.get_by_role("button", name=str(value), exact=True).click()
        elif kind == "switch":
            field.locator("input").set_checked(value)
        else:
            box = field.locator("input[type=text], textarea")
            box.fill(str(value))
            box.blur()
        return self.settle() if wait else self

    def click(self, label, wait=True):
        self.page.get_by_role("button", name=label, exact=True).first.click()
        if wait:
            self.settle()
        return self

    def readout(self, name="y0"):
        return float(self.page.locator(f".readout-{name}").inner_text().replace(",", ""))

    def card(self, title):
        """The visible card whose title starts so."""
        return self.page.locator(f'figure.card[aria-label^="{title}"]:visible').first

    def data(self, title, source="lines"):
        """The columns that the browser holds, in the card's data source of that name."""
        self.card(title).locator("canvas").first.wait_for(state="attached")
        return self.card(title).evaluate(_SOURCE_DATA, source)

    def curves(self, title):
        """A line plot's curves, as label: (x, y)."""
        data = self.data(title)
        lines = zip(data["label"], data["xs"], data["ys"], strict=True)
        return {label: (np.array(x, dtype=float), np.array(y, dtype=float)) for label, x, y in lines}

    def screenshot(self, path):
        self.settle(surfaces=True).page.screenshot(path=path)

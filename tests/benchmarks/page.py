"""How quick the page is: `python -m tests.benchmarks.page`. All load goes to a server started here, on loopback."""

import asyncio
import statistics
import time

import numpy as np
import psutil

import engine
from tests.benchmarks.page_visitor import Visitor
from tests.browser import driving

CHANGES = 15
OPENINGS = 5
VISITORS, PERIOD, DURATION = 30, 3.0, 60.0
PAGES, WARM_UP_PAGES = 100, 20

_SLICE = """const sliceView = () => [...(window.Bokeh?.index?.all_views() ?? [])].find((view) =>
    view.model.type === "Figure"
    && view.model.renderers.some((r) => r.data_source.name === "lines" && r.data_source.length > 1))"""
_FIRST_PICTURE = f"""{_SLICE}
window.firstPicture = new Promise((resolve) => {{
    const look = () => (sliceView()?._render_count ? resolve(performance.now()) : requestAnimationFrame(look))
    look()
}})"""
_CHANGE = f"""async ([box, scene, value]) => {{
    {_SLICE}
    const view = sliceView()
    const source = view.model.renderers.map((r) => r.data_source).find((source) => source.name === "lines")
    const [data, drawn, start] = [source.data, scene.dataset.drawn, performance.now()]
    const frame = () => new Promise(requestAnimationFrame)
    const painted = new Promise((resolve) =>
        view.repainted.connect(() => source.data !== data && resolve(performance.now())))
    box.value = value
    box.dispatchEvent(new Event("input"))
    box.dispatchEvent(new Event("change"))
    const flat = await painted
    while (scene.dataset.drawn === drawn) await frame()
    return [flat - start, performance.now() - start]
}}"""


def first_picture(browser, server):
    """Each time with nothing in the browser's cache."""
    times = []
    for _ in range(OPENINGS):
        lab = driving.Lab(browser.new_context(viewport={"width": 1280, "height": 720}), server.url)
        lab.page.add_init_script(_FIRST_PICTURE)
        lab.page.goto(server.url, wait_until="commit")
        times.append(lab.page.evaluate("window.firstPicture"))
        lab.page.context.close()
    return statistics.median(times) / 1000


def change_to_picture(browser, server, query, key, start):
    """Median milliseconds until the flat plots, and until the surface. Every value is new, so no cache helps."""
    lab = driving.Lab(browser.new_context(viewport={"width": 1280, "height": 720}), server.url).open(query)
    box, scene = (
        lab.field(key).locator("input[type=text]").element_handle(),
        lab.page.locator(".scene").element_handle(),
    )
    times = []
    for step in range(1, CHANGES + 1):
        lab.settle(surfaces=True).page.wait_for_timeout(500)
        times.append(lab.page.evaluate(_CHANGE, [box, scene, start + 0.002 * step]))
    lab.page.context.close()
    assert not lab.faults, lab.faults
    return np.median(times, axis=0)


async def classroom(url):
    """The seconds that each change took, the wrong answers among them, and how many baskets were solved meanwhile."""
    students = [await Visitor().open(url) for _ in range(VISITORS)]
    quant = await Visitor().open(url, "preset=basket-call")
    answers, baskets = [], 0

    async def study(index, student):
        start = time.perf_counter() + PERIOD * index / VISITORS
        for turn in range(int(DURATION / PERIOD)):
            await asyncio.sleep(start + PERIOD * turn - time.perf_counter())
            sigma = 0.1001 + 0.005 * index + 0.0002 * turn
            answers.append((await student.change("model.sigma", sigma), sigma, student.y0))

    async def run_baskets():
        nonlocal baskets
        while True:
            await quant.edit("contract.strike", 100.5 + 0.1 * baskets)
            await quant.tell("progress", "run")
            await quant.picture()
            baskets += 1

    heavy = asyncio.create_task(run_baskets())
    await asyncio.gather(*(study(*student) for student in enumerate(students)))
    if heavy.done():
        heavy.result()
    heavy.cancel()
    for visitor in (*students, quant):
        visitor.close()
    wrong = sum(abs(y - _two_rate_call(sigma)) > 1e-6 for _, sigma, y in answers)
    return np.array([seconds for seconds, _, _ in answers]), wrong, baskets


def _two_rate_call(sigma):
    return engine.run({"preset": "two-rate-call", "model": {"sigma": sigma}, "method": {"boundary": "linear"}}).y


async def memory_growth(server):
    """Megabytes in use after a warm-up, and after as many more pages, each of which solves and draws."""

    async def visit(count):
        for index in range(count):
            visitor = await Visitor().open(server.url)
            await visitor.change("model.sigma", 0.21 + 0.01 * (index % 10))
            visitor.close()
        await asyncio.sleep(10)  # Panel collects garbage five seconds after the last page has gone
        return psutil.Process(server.pid).memory_info().rss / 2**20

    return await visit(WARM_UP_PAGES), await visit(PAGES)


def main():
    print("\n### The page\n\n| The page | Measured |\n|---|---|")

    def row(*cells):
        print("| " + " | ".join(cells) + " |", flush=True)

    with driving.server() as server, driving.chromium() as browser:
        row(
            f"First picture, empty browser cache (median of {OPENINGS})",
            f"{first_picture(browser, server):.2f} s",
        )
        for name, query, key, start in (
            ("1-D", "", "model.sigma", 0.2),
            ("2-D", "preset=heston-sabr-put", "model.xi", 0.65),
        ):
            flat, surface = change_to_picture(browser, server, query, key, start)
            row(f"Change to slice and maps, {name} (median of {CHANGES})", f"{flat:.0f} ms")
            row(f"Change to 3-D surface, {name}, WebGL in software", f"{surface:.0f} ms")
    with driving.server() as server:
        seconds, wrong, baskets = asyncio.run(classroom(server.url))
        errors = server.log.read_text().count("Traceback")
        load = f"{VISITORS} visitors, {len(seconds)} changes, beside {baskets} solves of the basket"
        spread = (
            f"median {np.median(seconds) * 1000:.0f} ms, 95th percentile {np.percentile(seconds, 95) * 1000:.0f} ms"
        )
        row(f"{load}: answered within 1 s", f"{np.mean(seconds <= 1):.1%} ({spread})")
        row("Errors, and answers to another scenario", f"{errors} and {wrong}")
    with driving.server("--unused-session-lifetime=1000", "--check-unused-sessions=500") as server:
        before, after = asyncio.run(memory_growth(server))
        row(f"Server memory before and after {PAGES} pages", f"{before:.0f} MB, {after:.0f} MB")


if __name__ == "__main__":
    main()

"""How quick the page is, beside the released one: `python -m tests.benchmarks page [pictures|classroom|memory]`.

All load goes to servers started here, on loopback.
"""

import asyncio
import sys
import time

import numpy as np
import psutil

import engine
from tests.benchmarks.page_visitor import Visitor
from tests.benchmarks.released import COMMIT, CURRENT, released_tree
from tests.browser import driving

CHANGES = 9
OPENINGS = 5
VISITORS, PERIOD, DURATION = 30, 3.0, 21.0
PAGES, WARM_UP_PAGES = 50, 10
# What the bare address solves by, in the release and now.
OPENING_METHODS = {"boundary": "linear"}, {"boundary": "linear", "follow": ["axes", "steps", "linear_part"]}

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


def visit(browser, server):
    return driving.Lab(browser.new_context(viewport={"width": 1280, "height": 720}), server.url)


def first_picture(browser, server):
    """Seconds, with nothing in the browser's cache."""
    lab = visit(browser, server)
    lab.page.add_init_script(_FIRST_PICTURE)
    lab.page.goto(server.url, wait_until="commit")
    milliseconds = lab.page.evaluate("window.firstPicture")
    lab.page.context.close()
    return milliseconds / 1000


def change_to_picture(browser, servers, query, key, start):
    """For each server in turn, median milliseconds until the flat plots and until the surface. No value is cached."""
    labs, times = [visit(browser, server).open(query) for server in servers], []
    for step in range(1, CHANGES + 1):
        for lab in labs:
            box, scene = lab.field(key).locator("input[type=text]"), lab.page.locator(".scene")
            lab.settle(surfaces=True).page.wait_for_timeout(300)
            times.append(
                lab.page.evaluate(_CHANGE, [box.element_handle(), scene.element_handle(), start + 0.002 * step])
            )
            lab.settle(surfaces=True)
    for lab in labs:
        lab.page.context.close()
        assert not lab.faults, lab.faults
    return np.median(np.reshape(times, (CHANGES, len(labs), 2)), axis=0).T


async def classroom(url, method):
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
    wrong = sum(abs(y - _two_rate_call(sigma, method)) > 1e-6 for _, sigma, y in answers)
    return np.array([seconds for seconds, _, _ in answers]), wrong, baskets


def _two_rate_call(sigma, method):
    return engine.run({"preset": "two-rate-call", "model": {"sigma": sigma}, "method": method}).y


async def memory_growth(server):
    """Megabytes in use after a warm-up, and after as many more pages, each of which solves and draws."""

    async def open_pages(count):
        for index in range(count):
            visitor = await Visitor().open(server.url)
            await visitor.change("model.sigma", 0.21 + 0.01 * (index % 10))
            visitor.close()
        await asyncio.sleep(10)  # Panel collects garbage five seconds after the last page has gone
        return psutil.Process(server.pid).memory_info().rss / 2**20

    return await open_pages(WARM_UP_PAGES), await open_pages(PAGES)


def row(name, *cells):
    print("| " + " | ".join((name, *cells)) + " |", flush=True)


def compared(name, released, present, form):
    row(name, form.format(released), form.format(present), f"{present / released:.2f}")


def pictures(trees):
    """The two take turns, so that a change in the machine's load falls on both."""
    with driving.server(root=trees[0]) as old, driving.server(root=trees[1]) as new, driving.chromium() as browser:
        times = [[first_picture(browser, server) for server in (old, new)] for _ in range(OPENINGS)]
        compared(f"First picture, empty browser cache (median of {OPENINGS})", *np.median(times, axis=0), "{:.2f} s")
        for name, *change in (("1-D", "", "model.sigma", 0.2), ("2-D", "preset=heston-sabr-put", "model.xi", 0.65)):
            flat, surface = change_to_picture(browser, (old, new), *change)
            compared(f"Change to slice and maps, {name} (median of {CHANGES})", *flat, "{:.0f} ms")
            compared(f"Change to 3-D surface, {name}, WebGL in software", *surface, "{:.0f} ms")


def many_visitors(trees):
    """Each has the first and the last turn or the two between, as the machine's speed drifts."""
    runs = [], []
    for which in (0, 1, 1, 0):
        with driving.server(root=trees[which]) as server:
            lesson = asyncio.run(classroom(server.url, OPENING_METHODS[which]))
            runs[which].append((*lesson, server.log.read_text().count("Traceback")))
    seconds = [np.concatenate([run[0] for run in own]) for own in runs]
    wrong, baskets, errors = np.array([[run[1:] for run in own] for own in runs]).sum(axis=1).T
    for name, share in (("median", 50), ("95th percentile", 95)):
        times = [1000 * np.percentile(own, share) for own in seconds]
        compared(f"{VISITORS} visitors, {len(seconds[0])} changes: {name}", *times, "{:.0f} ms")
    row("Answered within 1 s", *(f"{np.mean(own <= 1):.1%}" for own in seconds), "")
    row("Solves of the basket meanwhile", *map(str, baskets), "")
    row("Errors, and answers to another scenario", *(f"{a} and {b}" for a, b in zip(errors, wrong, strict=True)), "")


def memory(_trees):
    with driving.server("--unused-session-lifetime=1000", "--check-unused-sessions=500") as server:
        before, after = asyncio.run(memory_growth(server))
    row(f"Server memory before and after {PAGES} pages", "", f"{before:.0f} MB, {after:.0f} MB", "")


def main(*chosen):
    parts = {"pictures": pictures, "classroom": many_visitors, "memory": memory}
    print(f"\n### The page\n\n| The page | Released ({COMMIT}) | Now | Ratio |\n|---|---|---|---|")
    for name in chosen or parts:
        parts[name]((released_tree(), CURRENT))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Retakes the pictures of the manual and the README: `python -m tests.pictures [NAME ...]`. It needs Chromium."""

import io
import sys
from collections.abc import Callable
from dataclasses import dataclass

from PIL import Image

from tests.browser import driving

FOLDER = driving.ROOT / "docs" / "pictures"


@dataclass
class Picture:
    query: str
    act: Callable[[driving.Lab], object] = lambda lab: None
    theme: str = "light"


PICTURES = {
    "page": Picture(""),
    "gallery": Picture("", lambda lab: lab.page.locator("#preset").click()),
    "equation": Picture("preset=allen-cahn", lambda lab: lab.click("Show the equation")),
    "paths": Picture("preset=american-put&solution.view=paths"),
    "stability": Picture("preset=black-scholes-call&tab=stability"),
    "chain": Picture("preset=rating-migration&tab=chain"),
    "lesson": Picture("tab=learn&learn.lesson=nodes", theme="dark"),
}


def take(browser, server, name):
    picture = PICTURES[name]
    context = browser.new_context(viewport={"width": 1280, "height": 720}, color_scheme=picture.theme)
    lab = driving.Lab(context, server.url).open(picture.query)
    picture.act(lab)
    lab.page.mouse.move(0, 0)
    lab.settle(surfaces=True).page.wait_for_function("window.katex")
    image = Image.open(io.BytesIO(lab.settle(surfaces=True).page.screenshot(animations="disabled")))
    context.close()
    assert not lab.faults, lab.faults
    # A palette makes the file about a third of the size.
    image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(FOLDER / f"{name}.png", optimize=True)


def main(*names):
    with driving.server() as server, driving.chromium() as browser:
        for name in names or PICTURES:
            take(browser, server, name)
            print(name, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

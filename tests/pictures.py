"""Retakes the pictures of the manual and the README: `python -m tests.pictures [NAME ...]`. It needs Chromium."""

import io
import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from PIL import Image

from tests.browser import driving

FOLDER = driving.ROOT / "docs" / "pictures"


@dataclass
class Picture:
    query: str
    act: Callable[[driving.Lab], object] = lambda lab: None
    theme: str = "light"


def _type_a_new_name(lab):
    lab.set("model.driver", "k*(y - y^3) + c*|z|")
    lab.field("model.driver").evaluate("(field) => field.scrollIntoView({block: 'center'})")


def _run(lab):
    if (button := lab.page.get_by_role("button", name="Run", exact=True)).count():
        button.first.click()


PICTURES = {
    "page": Picture(""),
    "paths": Picture("solution.view=paths"),
    "gallery": Picture("", lambda lab: lab.page.locator("#preset").click()),
    "equation": Picture("preset=allen-cahn", lambda lab: lab.page.locator("#show-equation").click()),
    "typing": Picture("preset=allen-cahn", _type_a_new_name),
    "obstacles": Picture("preset=game-put"),
    "stability": Picture("preset=black-scholes-call&tab=stability"),
    "chain": Picture("preset=rating-migration&tab=chain"),
    "gridless": Picture("preset=hjb-100", _run),
    "lesson": Picture("tab=learn&learn.lesson=nodes", theme="dark"),
}


def take(browser, server, name):
    picture = PICTURES[name]
    context = browser.new_context(viewport={"width": 1280, "height": 720}, color_scheme=picture.theme)
    lab = driving.Lab(context, server.url)
    lab.page.set_default_timeout(5 * driving.PATIENCE)
    picture.act(lab.open(picture.query))
    lab.page.mouse.move(0, 0)
    lab.settle(surfaces=True).page.wait_for_timeout(2000)  # formulas are typeset when the browser is idle
    image = Image.open(io.BytesIO(lab.settle(surfaces=True).page.screenshot(animations="disabled")))
    context.close()
    assert not lab.faults, lab.faults
    with_palette(image.convert("RGB")).save(FOLDER / f"{name}.png", optimize=True)


def with_palette(image, exact=24):
    """Half the size as a file. The commonest colours are kept exactly, or the page's pale greys would merge."""
    reduced = image.quantize(256 - exact, Image.Quantize.MAXCOVERAGE)
    indices, pixels = np.array(reduced), np.array(image)
    commonest = [colour for _, colour in sorted(image.getcolors(2**24), reverse=True)[:exact]]
    for index, colour in enumerate(commonest, start=256 - exact):
        indices[(pixels == colour).all(axis=2)] = index
    result = Image.fromarray(indices)
    result.putpalette([*reduced.getpalette()[: 3 * (256 - exact)], *np.ravel(commonest).tolist()])
    return result


def main(*names):
    with driving.server() as server, driving.chromium() as browser:
        for name in names or PICTURES:
            take(browser, server, name)
            print(name, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

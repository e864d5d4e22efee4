"""The open tab as one HTML file that needs neither the server nor the network. Its plots still hover, zoom and turn."""

import json
import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

from bokeh.embed import json_item
from bokeh.resources import Resources
from panel.io.resources import BUNDLE_DIR
from panel.pane import Bokeh
from panel.viewable import Viewable

from dashboard.address import flattened, text_of
from dashboard.components.component import Component
from dashboard.components.form import Form
from dashboard.components.job_bar import JobBar
from dashboard.components.layout import Board, Card
from dashboard.components.text import Text, live, table
from dashboard.gallery import heading
from dashboard.resources import libraries, template
from dashboard.session import Session
from dashboard.views.readout import readout
from engine.api.scenarios import Document

Node = dict[str, Any]
_LIVE = re.compile(live(".*?"))


def report(session: Session, title: str, shown: Board) -> Callable[[], bytes]:
    """Copies what is shown, which must be done on the event loop, and returns the rest of the work for a job."""
    page = Board(Card(Text(readout(session.solved, session.stale)), span=12, tall=0), shown)
    name = heading(session.scenario, session.preset).title
    return partial(_written, f"{name}: {title}", next(_nodes([page])), session.scenario)


def _written(title: str, tree: Node, scenario: Document) -> bytes:
    settings = [(key, text_of(value)) for key, value in flattened(scenario) if value is not None]
    tree["children"]["items"] += _nodes([Card(Text(table([], settings)), title="Scenario", span=12, tall=0)])
    # Not Jinja's `tojson`, which sorts the keys: Bokeh needs each model to come before any reference to it.
    text = json.dumps(tree).replace("<", r"\u003c")
    needed = {"Bokeh": True, "Plotly": '"script": "scene"' in text, "katex": r"class=\"tex" in text}
    sources = [source for name in needed if needed[name] for source in _inline(name)]
    return template("report.html").render(title=title, tree=text, sources=sources).encode()


@cache
def _inline(library: str) -> list[str]:
    """Its scripts, made safe to stand inside a script element."""
    if library == "Bokeh":
        sources = Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw
    else:
        sources = [(BUNDLE_DIR / libraries()[library]).read_text(encoding="utf-8")]
    return [re.sub(r"<(?=/script|!--)", r"\\x3c", source, flags=re.IGNORECASE) for source in sources]


def _nodes(items: list[Viewable]) -> Iterator[Node]:
    """What is shown, without the controls, as data for the components' own scripts to draw."""
    for item in items:
        if not item.visible or isinstance(item, Form | JobBar):
            continue
        if isinstance(item, Bokeh):
            yield {"figure": json_item(item.object)}
        elif isinstance(item, Component):
            own = {name: getattr(item, name) for name in item.param if name not in Component.param}
            if "html" in own:
                own["html"] = _LIVE.sub("", own["html"])
            if "Press Run" in own.get("message", ""):
                own["message"] = "This had not been computed when the page was saved."
            holders = {name for name, value in own.items() if _holds_viewables(value) or name in ("body", "items")}
            yield {
                "script": item.script,
                "values": {name: value for name, value in own.items() if name not in holders},
                "children": {name: list(_nodes(own[name])) for name in holders},
            }


def _holds_viewables(value: object) -> bool:
    return isinstance(value, list) and any(isinstance(item, Viewable) for item in value)

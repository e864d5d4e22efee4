"""Puts one visitor's page together."""

import asyncio
from typing import Any
from urllib.parse import urlencode
from weakref import WeakKeyDictionary

import panel as pn
from bokeh.application.handlers import Handler
from bokeh.document import Document

import engine
from dashboard import address, solving
from dashboard.components.job_bar import JobBar
from dashboard.components.layout import Board
from dashboard.components.plot import usual_cards
from dashboard.components.surface import SurfacePlot
from dashboard.controls.sidebar import Sidebar
from dashboard.exports.exporter import Exporter
from dashboard.gallery import gallery_html, heading
from dashboard.jobs.visitor import BrowserVisitor
from dashboard.resources import libraries, reload_assets, template
from dashboard.session import Session
from dashboard.shell import Shell
from dashboard.views.equation import EquationPanel
from dashboard.views.pins import pin
from dashboard.views.readout import Readout
from dashboard.views.registry import TABS
from dashboard.views.switching import Tabs

_READ: WeakKeyDictionary[Any, address.Address] = WeakKeyDictionary()


def prepare() -> None:
    """Does beforehand what the first visitor would otherwise wait for."""
    template("page.html")
    gallery_html()
    Board(*usual_cards(), SurfacePlot("")).get_root(Document())  # each library studies a class when it is first used
    opening = address.read({}, TABS).setup
    engine.run(opening.scenario)  # a first solve is slow, and the page would show its time
    solving.solve(opening)


class LinkReader(Handler):
    """Reads a visitor's link on a thread before their page is built, since it may hold a large table."""

    def modify_document(self, doc: Document) -> None:
        pass

    async def on_session_created(self, session_context: Any) -> None:
        if arguments := _arguments(session_context):
            _READ[session_context] = await asyncio.to_thread(address.read, arguments, TABS)


def _arguments(context: Any) -> dict[str, str]:
    given = context.request.arguments if context.request else {}
    return {key: values[-1].decode(errors="replace") for key, values in given.items()}


def serve() -> None:
    pn.extension()  # with no extension named, Panel sends none; without this call, all that have been imported
    if pn.config.autoreload:
        reload_assets()
    try:
        asyncio.get_running_loop()
    except RuntimeError:  # --warm and --dev run the app once before there is a server, or a visitor
        return
    document = pn.state.curdoc
    arguments = _arguments(document.session_context)
    asked = _READ.pop(document.session_context, None) or address.read(arguments, TABS)
    session = Session(BrowserVisitor(document), asked)
    document.on_session_destroyed(lambda _context: session.close())

    shell = Shell(session, urlencode(arguments))
    if pn.config.autoreload:  # Panel's own reload would go back to the address that the page was opened at
        pn.state.location.param.watch(lambda _event: shell.reload(), "reload")
    if asked.problems:
        session.tell("Left out of the link:\n" + "\n".join(asked.problems[:6]), "warning")
    tabs = Tabs(session)
    shell.actions |= {
        "tab": lambda name: session.open(name) if name in TABS else None,
        "address": tabs.go,
        "pin": lambda _value: pin(session),
        "export": Exporter(session, tabs, shell.download),
    }

    roots = {
        "shell": shell,
        "readout": Readout(session),
        "equation": EquationPanel(session),
        "progress": JobBar(session.job, "This solve", css_classes=["under-readout"]),
        **{"tab_" + name.replace("-", "_"): slot for name, slot in tabs.slots.items()},
        "sidebar": Sidebar(session),
    }
    page = pn.Template(template("page.html"), items=roots)
    variables = {
        "preset_title": heading(session.scenario, session.preset).title,
        "gallery": gallery_html(),
        "tabs": {name: tab.title for name, tab in TABS.items()},
        "open_tab": session.tab,
        "libraries": libraries(),
        "trailing_slash": document.session_context.request.path.endswith("/dashboard/"),
    }
    for name, value in variables.items():
        page.add_variable(name, value)
    with document.models.freeze():  # or Bokeh would index all the models again for each root
        page.servable(title="BSDE Lab", location=False)

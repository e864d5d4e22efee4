"""The private names of Bokeh and Panel in use. If an upgrade fails here, mend dashboard/internals.py."""

import inspect
import re
from pathlib import Path

import bokeh
import panel
import pytest
from bokeh.core.has_props import HasProps
from bokeh.core.serialization import Serializer
from bokeh.document.callbacks import DocumentCallbackManager
from bokeh.document.models import DocumentModelManager
from bokeh.server.connection import ServerConnection
from bokeh.server.session import ServerSession
from panel.custom import JSComponent
from panel.io.server import RootHandler
from panel.reactive import Syncable
from param import Parameterized

from dashboard import internals

PACKAGE = Path(internals.__file__).parent
VERSIONS = f"Bokeh {bokeh.__version__} with Panel {panel.__version__}"
OVERRIDDEN = [name for name in vars(internals.LeanComponent) if re.fullmatch(r"_(?!param__)[a-z_]*[a-z]", name)]


@pytest.mark.parametrize(
    ("owner", "text"),
    [
        (DocumentCallbackManager, "self._held_events"),
        (ServerSession, "self._subscribed_connections"),
        (ServerSession, "self._pending_writes"),
        (ServerConnection, "self._socket"),
        (DocumentModelManager, "self._new_models"),
        (HasProps, "self._property_values"),
        (Serializer, "ref = self.get_ref(obj)"),
        (Parameterized, "self._param__private"),
        (Syncable, "self._models"),
        (Syncable, "self._process_event(event)"),
        (RootHandler, "self.redirect(redirect_to)"),
    ],
)
def test_what_is_reached_into_is_there(owner, text):
    assert text in inspect.getsource(owner), f"in {VERSIONS}, {owner.__name__} no longer has {text}"


@pytest.mark.parametrize("name", OVERRIDDEN)
def test_what_is_overridden_is_there_with_the_same_arguments(name):
    assert hasattr(JSComponent, name), f"in {VERSIONS}, JSComponent no longer has {name}"
    ours, theirs = getattr(internals.LeanComponent, name), getattr(JSComponent, name)
    if callable(ours):
        assert list(inspect.signature(ours).parameters) == list(inspect.signature(theirs).parameters), VERSIONS


@pytest.mark.parametrize(
    ("bundle", "names"),
    [
        (Path(panel.__file__).parent / "dist/panel.min.js", "model_proxy update_children render_esm"),
        (
            Path(bokeh.__file__).parent / "server/static/js/bokeh.min.js",
            "shadow_el is_idle all_views request_repaint have_updated_interactively",
        ),
    ],
    ids=["Panel", "Bokeh"],
)
def test_what_the_scripts_use_is_there(bundle, names):
    source = bundle.read_text(encoding="utf-8")
    assert [name for name in names.split() if name not in source] == [], f"gone from {VERSIONS}; see assets/scripts"


def test_no_other_file_uses_them():
    private = set(re.findall(r"(?<=[. ])_[a-z]\w+", Path(internals.__file__).read_text(encoding="utf-8")))
    used = re.compile(r"\b(" + "|".join(private | {"_models", "_documents", "_views", "_plots"}) + r")\b")
    sources = {path: path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py") if path.name != "internals.py"}
    # A class's own attribute may happen to have such a name.
    strays = {
        (path.name, name)
        for path, text in sources.items()
        for name in used.findall(text)
        if f"{name} =" not in text and f"{name}:" not in text
    }
    assert strays == set()

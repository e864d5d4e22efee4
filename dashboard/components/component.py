"""The base of the page's own Panel components. Each is drawn by the script of its name in assets/scripts."""

from typing import Any

from panel.custom import JSComponent


def drawn_by(script: str) -> str:
    # The scripts are in the page once, rather than sent and compiled again with each component.
    return f"export const render = (context) => lab.mount('{script}', context)"


class Component(JSComponent):
    _esm = drawn_by("text")

    def __init__(self, **params: Any) -> None:
        super().__init__(**{"margin": 0, "sizing_mode": "stretch_width", **params})

    @property
    def script(self) -> str:
        return str(self._esm).split("'")[1]

    @property
    def _linked_properties(self) -> tuple[str, ...]:
        return ()  # the browser answers with messages, and never by setting a property

    @classmethod
    def _patch_datamodel_ref(cls, props: Any, ref: str) -> None:
        # Panel would search every figure inside the component at each change, for children that tag themselves.
        if (tag := f"__ref:{ref}") not in props.tags:
            props.tags.append(tag)

    def _update_model(self, events: Any, msg: dict[str, Any], root: Any, model: Any, doc: Any, comm: Any) -> None:
        # Plain data needs none of Panel's searching for models, nor its guard against echoes from the browser.
        if any(name in Component.param or name in model.children for name in (*msg, *events)):
            super()._update_model(events, msg, root, model, doc, comm)
        else:
            model.data.update(**msg)

    def _process_param_change(self, params: dict[str, Any]) -> dict[str, Any]:
        # Components adopt the page's style sheet. Panel's own would each cost a link element and a restyle.
        properties = super()._process_param_change(params)
        properties.pop("stylesheets", None)
        return properties

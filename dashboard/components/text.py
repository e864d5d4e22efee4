"""HTML in the page's style, and the pieces to build it from."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import param

from dashboard.components.component import Component


class Text(Component):
    """Trusted HTML: escape whatever a user typed. Formulas made by `tex` are typeset."""

    html = param.String()

    def __init__(self, html: str = "", **params: Any) -> None:
        super().__init__(html=html, **params)


def tex(latex: str, display: bool = False) -> str:
    return f'<span class="tex{" display" if display else ""}">{escape(latex)}</span>'


def live(html: str) -> str:
    """Words about the controls, which a saved page leaves out as it does them."""
    return f'<span class="live">{html}</span>'


def notice(message: str, kind: str = "warning") -> str:
    """A message of the kind `info`, `good`, `warning` or `error`."""
    role = "alert" if kind == "error" else "status"
    return f'<div class="notice {kind}" role="{role}">{escape(message)}</div>'


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table of plain text, whose first column names the rows."""
    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    head = f"<thead><tr>{head}</tr></thead>" if head else ""
    body = "".join("<tr>" + "".join(f"<td>{escape(str(cell))}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<div class="scrolls"><table>{head}<tbody>{body}</tbody></table></div>'

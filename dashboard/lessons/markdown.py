"""A lesson's Markdown as safe HTML, with its formulas marked for typesetting."""

from collections.abc import Sequence
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.dollarmath import dollarmath_plugin

from dashboard.components.text import tex

# Raw HTML stays text, and an image would be fetched from outside.
_PARSER = MarkdownIt("commonmark", {"html": False, "typographer": False}).enable("table").disable("image")
_PARSER.use(dollarmath_plugin, allow_labels=False, allow_space=False, allow_digits=False, double_inline=True)


def _formula(_renderer: Any, tokens: Sequence[Token], index: int, *_rest: Any) -> str:
    return tex(tokens[index].content.strip(), display=tokens[index].type != "math_inline")


for _kind in ("math_inline", "math_inline_double", "math_block"):
    _PARSER.add_render_rule(_kind, _formula)


def parse(text: str) -> list[Token]:
    return _PARSER.parse(text)


def render(tokens: Sequence[Token]) -> str:
    return _PARSER.renderer.render(tokens, _PARSER.options, {})


def render_line(text: str) -> str:
    return _PARSER.renderInline(text)

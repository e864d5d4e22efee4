"""Reads a lesson file. The format is described in docs/teaching.md."""

import re
from dataclasses import dataclass, field

from markdown_it.token import Token

from dashboard.lessons import markdown
from dashboard.lessons.lesson import Choice, Lesson, Scene, Step
from dashboard.lessons.settings import OPENING, read_scene
from engine.api.text import INVISIBLE, ScenarioError, as_name, as_text, decode, plain, shown

_MOST_STEPS = 30
_CHOICE = re.compile(r"\[\s*([xX]?)\s*\]\s*(.+)", re.DOTALL)
_PARTS = ("predict", "reveal")
_SPACES = str.maketrans(dict.fromkeys(INVISIBLE, "") | dict.fromkeys("\u00a0\u202f", " "))


@dataclass
class _Section:
    """A heading, and what follows it up to the next."""

    level: int
    title: str
    line: int
    tokens: list[Token] = field(default_factory=list)


def read_lesson(data: bytes, file: str) -> Lesson:
    """Raises a `ScenarioError` whose field names the file, and the line where there is one."""
    as_text(data, file)  # for its checks: its plain dashes and quotation marks would spoil prose
    text = "\n".join(decode(data, file, prose=True).rstrip("\0\x1a").translate(_SPACES).splitlines())
    head, *sections = _sections(markdown.parse(text), file)
    groups: list[list[_Section]] = []
    for section in sections:
        if section.level == 1:
            raise ScenarioError(f"{file}, line {section.line}", "is a second title; a step's heading starts with ##")
        if section.level == 2:
            groups.append([])
        elif not groups:
            raise ScenarioError(f"{file}, line {section.line}", "comes before the first step, which starts with ##")
        groups[-1].append(section)
    if not 1 <= len(groups) <= _MOST_STEPS:
        raise ScenarioError(file, f"must have 1 to {_MOST_STEPS} steps, each under a ## heading, not {len(groups)}")
    steps: list[Step] = []
    for group in groups:
        steps.append(_step(group, steps[-1].after if steps else OPENING, file))
    return Lesson(file, head.title, markdown.render(head.tokens), tuple(steps))


def _sections(tokens: list[Token], file: str) -> list[_Section]:
    sections: list[_Section] = []
    stream = iter(tokens)
    for token in stream:
        if token.type == "heading_open" and token.level == 0 and token.tag in ("h1", "h2", "h3"):
            sections.append(_Section(int(token.tag[1]), plain(next(stream).content), _line(token)))
            next(stream)
        elif sections:
            sections[-1].tokens.append(token)
        else:
            break
    if not sections or sections[0].level != 1 or not sections[0].title:
        raise ScenarioError(file, 'must start with its title, as in "# Placing nodes"')
    return sections


def _step(group: list[_Section], earlier: Scene, file: str) -> Step:
    body, parts = group[0], {}
    for section in group[1:]:
        name = as_name(section.title, file).rstrip(":")
        if name not in _PARTS or name in parts:
            problem = f"a step has one ### Predict and one ### Reveal, not {shown(section.title)} as well"
            raise ScenarioError(f"{file}, line {section.line}", problem)
        parts[name] = section
    before = _scene(body, earlier, file)
    if not parts:
        return Step(body.title, markdown.render(body.tokens), "", (), "", before, before)
    if len(parts) == 1:
        raise ScenarioError(f"{file}, line {body.line}", "this step needs both ### Predict and ### Reveal, or neither")
    after, choices = _scene(parts["reveal"], before, file), _choices(parts["predict"], file)
    text, question, answer = (markdown.render(part.tokens) for part in (body, parts["predict"], parts["reveal"]))
    return Step(body.title, text, question, choices, answer, before, after)


def _scene(section: _Section, earlier: Scene, file: str) -> Scene:
    """Takes the settings out of the section's text."""
    scene = earlier
    for block in [t for t in section.tokens if t.type == "fence" and t.info.strip().lower() in ("toml", "json")]:
        section.tokens.remove(block)
        try:
            # With the lines before it left blank, a syntax error's line number is the file's.
            scene = read_scene("\n" * _line(block) + block.content, _line(block), scene)
        except ScenarioError as error:
            raise ScenarioError(f"{file}, line {_line(block)}", str(error)) from None
    return scene


def _choices(section: _Section, file: str) -> tuple[Choice, ...]:
    """Takes the list out of the section's text, if it is one of choices."""
    tokens = section.tokens
    starts = [i for i, token in enumerate(tokens) if token.type.endswith("_list_open") and token.level == 0]
    listed = tokens[starts[0] :] if starts else []
    found = [_CHOICE.fullmatch(token.content.strip()) for token in listed if token.type == "inline"]
    if not any(found):
        return ()
    if not all(found) or not any(match and match[1] for match in found):
        problem = 'the question must end with its choices, each "- [ ] wrong" or "- [x] right", at least one right'
        raise ScenarioError(f"{file}, line {section.line}", problem)
    del tokens[starts[0] :]
    return tuple(Choice(markdown.render_line(match[2]), bool(match[1])) for match in found if match)


def _line(token: Token) -> int:
    return token.map[0] + 1 if token.map else 1

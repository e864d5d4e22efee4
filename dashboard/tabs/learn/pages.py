"""The list of lessons, and one step of a lesson, as HTML."""

from html import escape

from dashboard.components.clickable import button
from dashboard.components.text import notice
from dashboard.lessons.lesson import Lesson, Step
from dashboard.lessons.library import Library


def contents(library: Library, can_return: bool) -> str:
    tiles = "".join(
        f'<li><span class="ordinal">{place}</span><div><h3>{button(escape(lesson.title), f"lesson:{name}")}</h3>'
        f'{lesson.summary}<p class="muted">{len(lesson.steps)} step{"s" * (len(lesson.steps) > 1)}</p></div></li>'
        for place, (name, lesson) in enumerate(library.lessons.items(), start=1)
    )
    back = " " + button("Go back to the problem that you had", "return:", "link") if can_return else ""
    problems = "".join(notice(f"A lesson was left out. {problem}") for problem in library.problems)
    return (
        '<p class="hint" tabindex="-1" data-focus>Each step sets the sidebar and asks you to predict what a change '
        f'will do. The plots are live: try your own values.{back}</p>{problems}<ol class="lessons">{tiles}</ol>'
    )


def navigation(lesson: Lesson, number: int, moved: bool, following: str | None) -> str:
    """`moved` says that the controls have left the step's settings, and `following` names the next lesson."""
    count = len(lesson.steps)
    dots = "".join(
        button(
            str(place),
            f"step:{place}",
            "dot",
            title=step.title,
            aria_label=f"Step {place}: {step.title}",
            aria_current="step" if place == number else None,
        )
        for place, step in enumerate(lesson.steps, start=1)
    )
    reset = button("Reset the controls", "reset:", "quiet") if moved else ""
    back = button("Back", f"step:{number - 1}", data_place="back", disabled="" if number == 1 else None)
    return (
        f'<nav class="lesson-bar" aria-label="Steps">{button("‹ All lessons", "lesson:", "quiet")}'
        f'<h2 tabindex="-1" data-focus>{escape(lesson.title)}</h2>{reset}<span class="dots">{dots}</span>'
        f"{back}{_onwards(number, count, following, '')}</nav>"
    )


def _onwards(number: int, count: int, following: str | None, style: str) -> str:
    if number < count:
        return button("Next", f"step:{number + 1}", style, data_place="next")
    return button("Next lesson" if following else "Finish", f"lesson:{following or ''}", style, data_place="next")


def page(lesson: Lesson, number: int, guess: int | None, following: str | None) -> str:
    """`guess` is the choice made, counted from 1: None before the answer is revealed, and 0 if none was made."""
    step = lesson.steps[number - 1]
    onwards = f'<p class="onwards">{_onwards(number, len(lesson.steps), following, "primary")}</p>'
    heading = f'<h3 tabindex="-1"{" data-focus" * (guess is None)}>{escape(step.title)}</h3>'
    if not step.answer and not step.question:
        return f'<article class="lesson">{heading}{step.text}{onwards}</article>'
    rest = _question(step) if guess is None else _answer(step, guess) + onwards
    return f'<article class="lesson">{heading}{step.text}{rest}</article>'


def _question(step: Step) -> str:
    choices = "".join(
        button(f"<span>{choice.html}</span>", f"guess:{place}", "choice")
        for place, choice in enumerate(step.choices, 1)
    )
    skip = button("Show the answer", "guess:0", "small link" if choices else "primary")
    return f'<section class="predict"><h4>Predict</h4>{step.question}{choices}{skip}</section>'


def _answer(step: Step, guess: int) -> str:
    chosen = step.choices[guess - 1] if 0 < guess <= len(step.choices) else None
    verdict = "The answer" if chosen is None else "You were right" if chosen.right else "Not quite"
    marked = "".join(
        f'<p class="outcome {"right" if choice.right else "wrong"}"><span>{choice.html}</span></p>'
        for choice in step.choices
        if choice is chosen or (choice.right and not (chosen and chosen.right))
    )
    again = button("Ask again", "guess:", "small link")
    return (
        f'<section class="reveal" role="status" tabindex="-1" data-focus><h4>{verdict}{again}</h4>'
        f'<div class="muted">{step.question}</div>{marked}{step.answer}</section>'
    )

"""What it does to Y₀ that no generator gives a table of probabilities back."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.linalg import expm

from engine.arrays import Array
from engine.chain.problem import ChainProblem, Moves
from engine.errors import ScenarioError
from engine.files.transitions import Transitions
from engine.scenario.setup import Setup
from engine.solvers.chain.automatic import solve_automatically

_MOST_MOVES = 40


class Misfit(str):
    """The text of a warning that the timing periods cures."""


def table_notes(setup: Setup) -> list[str]:
    if (table := setup.model.transitions) is None:
        return []
    notes, maturity = list(table.notes), setup.scenario["contract"]["maturity"]
    if table.in_periods and maturity and (moves := setup.chain.moves) and maturity not in moves.times:
        last = f"its last move is at t = {max(moves.times):.6g}" if moves.times else "it never moves"
        notes.append(f"The maturity is no multiple of the period {table.period:g}, so {last}.")
    if not (table.misfit and maturity):
        return notes
    if setup.is_chain:
        cure = 'The timing "periods" moves the chain by the table itself.'
        return [*notes[:-1], Misfit(f"{notes[-1]} {_effect(setup.chain, table)}{cure}")]
    fitted, given = _tables(table, maturity)
    gap = np.abs(fitted - given)[setup.model.start].max()
    return [*notes[:-1], f"{notes[-1]} By maturity that moves the chance of a state by up to {gap:.2g}."]


def _effect(problem: ChainProblem, table: Transitions) -> str:
    """Both tables are taken at set times, so that the difference is the misfit's and not the timing's."""
    count = min(math.ceil(problem.maturity / table.period - 1e-6) or 1, _MOST_MOVES)
    times = frozenset(np.linspace(0, problem.maturity, count + 1)[1:].tolist())
    with suppress(ScenarioError):  # the solve itself will tell of it
        fitted, given = (
            solve_automatically(replace(problem, Q=0 * each, moves=Moves(times, each)), None, None)
            for each in _tables(table, problem.maturity / count)
        )
        if fitted.stable and given.stable:
            gap = float(fitted.values[0, problem.start] - given.values[0, problem.start])
            if abs(gap) <= (doubt := (fitted.error_estimate or 0) + (given.error_estimate or 0)):
                return f"That moves Y₀ by under {doubt:.1g}. "
            side = "high" if gap > 0 else "low"
            return f"That makes Y₀ about {float(f'{abs(gap):.2g}'):g} too {side}, beyond the error estimate. "
    return ""


def _tables(table: Transitions, span: float) -> tuple[Array, Array]:
    """The probabilities over `span` by the generator, and by the table. Part of a period is taken in proportion."""
    assert table.probabilities is not None
    whole, part = divmod(span / table.period, 1)
    fitted, given = (
        np.linalg.matrix_power(each, int(whole)) @ (part * each + (1 - part) * np.eye(len(each)))
        for each in (expm(table.period * table.generator), table.probabilities)
    )
    return fitted, given

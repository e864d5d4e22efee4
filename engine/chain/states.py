"""Regimes and systems on a grid: each state's values one after another, and the rates in a Kronecker sum."""

from collections.abc import Iterable, Sequence
from functools import cached_property, partial

import numpy as np
from scipy.sparse import block_diag, csr_array, dia_array

from engine.arrays import Array
from engine.chain.coefficients import Sampler
from engine.chain.driver_terms import Setting
from engine.chain.generator import GridSystem
from engine.grids.differences import Stencil, add_diagonal, as_matrix
from engine.grids.tensor import Grid
from engine.integrators.lines import Linearised
from engine.problem import BSDE


class StateSystem:
    """What a `GridSystem` is to one state, for all of them. Q holds the rates as they are at time `t`."""

    one_newton_step = False
    whole_matrix = None

    def __init__(self, bsde: BSDE, parts: Sequence[GridSystem], t: float) -> None:
        self.bsde, self.parts, self.grid, self.quasilinear = bsde, parts, parts[0].grid, bsde.quasilinear
        self.live = None if parts[0].live is None else np.tile(parts[0].live, len(parts))
        self._fixed_rates = bsde.rates_at(t)
        self._latest = (t, self._fixed_rates)

    def at_time(self, t: float) -> "StateSystem":
        if not (self.bsde.time_dependent or callable(self.bsde.rates)):
            return self
        return StateSystem(self.bsde, [part.at_time(t) for part in self.parts], t)

    @cached_property
    def Q(self) -> dia_array:
        return self.generator_plus({})

    @cached_property
    def generator(self) -> csr_array:
        """Q with the jumps' blocks."""
        return csr_array(self.Q + block_diag([part.generator - part.Q for part in self.parts]))

    def jump_matrix(self, t: float) -> csr_array:
        return csr_array(block_diag([part.jump_matrix(t) for part in self.parts]))

    def generator_plus(self, more: Stencil) -> dia_array:
        stencil, count = self._joined(part.stencil for part in self.parts), len(self.parts)
        for shift in range(1 - count, count):
            rates = np.pad(self._fixed_rates.diagonal(shift), (max(-shift, 0), max(shift, 0)))
            add_diagonal(stencil, shift * self.grid.size, np.repeat(rates, self.grid.size))
        for offset, entries in more.items():
            add_diagonal(stencil, offset, entries)
        return as_matrix(stencil, self.live)

    def driver(self, t: float, u: Array) -> Array:
        own = [part.driver(t, *seen) for part, seen in self._each(t, u)]
        return np.concatenate(own) + self._switching(self._rates(t) - self._fixed_rates, u)

    def rate(self, t: float, u: Array) -> Array:
        own = [part.rate(t, *seen) for part, seen in self._each(t, u)]
        return np.concatenate(own) + self._switching(self._rates(t), u)

    def driver_jacobian(self, t: float, u: Array) -> Stencil:
        return self._joined(part.driver_jacobian(t, *seen) for part, seen in self._each(t, u))

    def line_operators(self, t: float, u: Array) -> list[Array]:
        lines = []
        for own in zip(*(part.line_operators(t, *seen) for part, seen in self._each(t, u)), strict=True):
            bands = np.zeros((max(map(len, own)), len(own), self.grid.size))  # a wall in one state adds a band
            for state, weights in enumerate(own):
                bands[: len(weights), state] = weights
            lines.append(bands.reshape(len(bands), -1))
        return lines

    def linearised(self, t: float, u: Array) -> Linearised:
        return Linearised(self.grid, self.line_operators(t, u), self.across(t, u))

    def across(self, t: float, u: Array) -> Array:
        """The rates between the states, with the driver's slopes in them."""
        values, live = u.reshape(len(self.parts), -1), self.parts[0].live
        across = self._rates(t)[:, :, None] * (1.0 if live is None else live)
        for state, part in enumerate(self.parts):
            rows = part.term.across(t, values[state], partial(self._whole_setting, t, state), values)
            if rows is not None:
                across = np.broadcast_to(across, (len(values), *values.shape)).copy()
                across[state] += rows
        return across

    def settings(self, t: float, u: Array) -> list[Setting]:
        return [setting for _, (_, setting) in self._each(t, u)]

    def _rates(self, t: float) -> Array:
        if callable(self.bsde.rates) and t != self._latest[0]:
            self._latest = (t, self.bsde.rates_at(t))
        return self._latest[1]

    def _switching(self, rates: Array, u: Array) -> Array:
        flow = (rates @ u.reshape(len(rates), -1)).ravel()
        return flow if self.live is None else flow * self.live

    def _each(self, t: float, u: Array) -> Iterable[tuple[GridSystem, tuple[Array, Setting]]]:
        values = u.reshape(len(self.parts), -1)
        return ((part, (values[state], self._setting(t, state, values))) for state, part in enumerate(self.parts))

    def _setting(self, t: float, state: int, values: Array) -> Setting:
        def landings() -> tuple[Array, Array]:
            rates = self._rates(t)[state]
            return rates[rates > 0, None], values[rates > 0]

        return Setting(state, values, [landings])

    def _whole_setting(self, t: float, state: int, values: Array) -> Setting:
        return self.parts[state].setting(t, values[state], self._setting(t, state, values))

    def _joined(self, stencils: Iterable[Stencil]) -> Stencil:
        parts, nothing = list(stencils), np.zeros(self.grid.size)
        offsets = sorted(set().union(*parts))
        return {offset: np.concatenate([part.get(offset, nothing) for part in parts]) for offset in offsets}


WholeSystem = GridSystem | StateSystem


def system_on(
    bsde: BSDE, grid: Grid, boundary: str, t: float = 0.0, stopped: Array | None = None, sampler: Sampler | None = None
) -> WholeSystem:
    """The whole equation on a grid. `stopped` has an entry for each node, whatever the number of states."""
    parts = [GridSystem(part, grid, boundary, t, stopped, sampler) for part in bsde.parts]
    return StateSystem(bsde, parts, t) if bsde.states else parts[0]

"""How the state moves: its diffusion, its jumps and its chain."""

from engine.formulas.typeset import number, words
from engine.scenario.equation.notation import MOST_LISTED, Notation, Renaming, listed, matrix, summed

_MOST_LINES = 8


def forward(n: Notation) -> list[str]:
    lines = motions(n)
    if n.dimension:
        start = number(n.at[0]) if n.dimension == 1 else listed(list(map(number, n.at)))
        state = n.place("0")
        starts = [f"{state[0]} = {start}"] if len(state) == 1 else map("{} = {}".format, state, map(number, n.at))
        lines.append(r", \quad ".join([*starts, *_correlation(n)]))
    return [*lines, *_jumps(n), *_dividends(n), *_chain(n)]


def motions(n: Notation) -> list[str]:
    if not n.dimension:
        return []
    drift, diffusion = n.values["drift"], n.values["diffusion"]
    if n.dimension > 1 and isinstance(drift, str) and isinstance(diffusion, str):
        volatility = n.written("diffusion", "t", factor=True)
        if n.formula("diffusion").size:
            volatility = rf"\mathrm{{diag}}\left({n.written('diffusion', 't')}\right)"
        along = "" if n.formula("drift").size else r"\mathbf{1}\,"
        terms = [(n.written("drift", "t", factor=True), f"{along}dt"), (volatility, "dW_t"), _jump(n, "X_t")]
        return [rf"dX_t = {summed(terms)}, \quad d = {n.dimension}"]
    lines = []
    for index in range(min(n.dimension, _MOST_LINES)):
        process = n.coordinate(index, "t")
        noises = [(factor, motion(n, j)) for j, factor in volatilities(n, index, "t").items()]
        terms = [(entry(n, "drift", index, "t"), "dt"), *noises, _jump(n, process, index)]
        lines.append(f"d{process} = {summed(terms)}")
    return lines + [rf"\text{{and so on, up to }} d = {n.dimension}"] * (n.dimension > _MOST_LINES)


def motion(n: Notation, index: int) -> str:
    return "dW_t" if n.scope.noises == 1 else f"dW^{{{index + 1}}}_t"


def entry(n: Notation, key: str, index: int, time: str = "", factor: bool = True, own: Renaming = None) -> str:
    """One coordinate's part of a list of formulas, or of the one formula that serves them all."""
    if key not in n.model.typed:
        return n.written(f"{key}[{index}]", time, factor, own=own)
    if n.formula(key).size:
        return rf"\left({n.written(key, time, own=own)}\right)_{{{index + 1}}}"
    return n.written(key, time, factor, own=own)


def volatilities(n: Notation, row: int, time: str = "", own: Renaming = None) -> dict[int, str]:
    """The factor of each Brownian motion that moves one coordinate."""
    if n.model.shape.diagonal:
        return {row: entry(n, "diffusion", row, time, own=own)}
    return {j: entry(n, f"diffusion[{row}]", j, time, own=own) for j in range(n.scope.noises)}


def _jump(n: Notation, process: str, index: int | None = None) -> tuple[str, str]:
    moves = n.jumps and (index is None or entry(n, "jumps.to", index) != n.coordinate(index))
    return "1" if moves else "0", rf"\Delta {process}\,dN_t"


def _correlation(n: Notation) -> list[str]:
    given = n.values.get("correlation")
    if not given or n.dimension == 1:
        return []
    if not isinstance(given, list):
        pair = "W^1, W^2" if n.dimension == 2 else "W^j, W^k"
        rho = n.written("correlation", factor=True) if isinstance(given, str) else number(given)
        return [rf"d\langle {pair} \rangle_t = {rho}\,dt" + r" \text{ for } j \ne k" * (n.dimension > 2)]
    if n.dimension > MOST_LISTED:
        return [r"d\langle W^j, W^k \rangle_t = \rho_{jk}\,dt"]
    rows = [[n.given(f"correlation[{i}][{j}]", cell) for j, cell in enumerate(row)] for i, row in enumerate(given)]
    return [rf"d\langle W \rangle_t = {matrix(rows)}\,dt"]


def landing(n: Notation) -> list[str]:
    if "jumps.to" in n.model.typed:
        return [n.written("jumps.to")]
    entries = [entry(n, "jumps.to", index, factor=False) for index in range(n.dimension)]
    return entries if len(n.place()) == n.dimension else [listed(entries)]


def _jumps(n: Notation) -> list[str]:
    if not (jumps := n.jumps):
        return []

    def own(key: str) -> str:
        if isinstance(jumps[key], list):
            return listed([n.given(f"jumps.{key}[{i}]", value) for i, value in enumerate(jumps[key])])
        return n.given(f"jumps.{key}", jumps[key])

    if jumps["law"] == "normal":
        law = rf"J \text{{ is normal with mean }} {own('mean')} \text{{ and deviation }} {own('sd')}"
    elif jumps["law"] == "discrete":
        weights = rf" \text{{ with weights }} {own('weights')}" if jumps["weights"] else r" \text{, equally likely}"
        law = rf"J \text{{ is one of }} {own('values')}{weights}"
    else:
        law = rf"J \sim \mathrm{{Exp}}({own('up')}) \text{{ with probability }} {own('p')}"
        law += rf" \text{{, or else }} {{-J}} \sim \mathrm{{Exp}}({own('down')})"
    moves = r", \ ".join(rf"{old} \to {new}" for old, new in zip(n.place(), landing(n), strict=False) if old != new)
    moves += r" \text{, every coordinate at once and with the same } J" * (
        n.dimension > 1 and "jumps.to" in n.model.typed
    )
    return [rf"N \text{{ jumps at the rate }} {own('rate')} \text{{, and then }} {moves}", law]


def _dividends(n: Notation) -> list[str]:
    if not (dividends := n.contract.get("dividends")):
        return []
    times, amounts = (listed(list(map(number, column))) for column in zip(*dividends, strict=True))
    return [rf"{n.coordinate(0)} \text{{ falls by }} {amounts} \text{{ at the times }} {times}"]


def _chain(n: Notation) -> list[str]:
    if not n.states:
        return []
    names, start = listed([words(name) for name in n.states], "{}"), words(n.states[n.model.start])
    if not n.has_rates:
        return [rf"i \in {names} \text{{ numbers the equations of a system; }} Y_0 \text{{ is that of }} {start}"]
    line, table, count = rf"I_t \in {names}, \quad I_0 = {start}", n.model.transitions, len(n.states)
    meaning = r"I \text{ jumps from } i \text{ to } j \text{ at the rate } q_{ij}"
    if n.in_periods:
        meaning = r"I \text{ moves from } i \text{ to } j \text{ with probability } p_{ij}"
        meaning += rf" \text{{ at each multiple of }} {number(table.period)}"
    if count > MOST_LISTED:
        return [line, rf"{meaning} \text{{, an entry of the {count} by {count} table}}"]
    if n.in_periods:
        rows = [[number(float(f"{p:.4g}")) for p in row] for row in table.probabilities]
        return [line, meaning, "p = " + matrix(rows)]

    def rate(i: int, j: int) -> str:
        if (i, j) in table.formulas and i != j:
            return n.written(table.place(i, j))
        return r"\cdot" if i == j else number(float(f"{table.generator[i, j]:.4g}"))

    return [line, meaning + r", \quad q = " + matrix([[rate(i, j) for j in range(count)] for i in range(count)])]

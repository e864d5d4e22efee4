"""The BSDE with its driver, terminal value and constraints, and what its names stand for."""

from engine.formulas.typeset import number, symbol, words
from engine.scenario.equation.notation import MOST_LISTED, Notation, listed

_PER_LINE = 5


def call(n: Notation, name: str, *before: str, time: str = "", after: tuple[str, ...] = ()) -> str:
    """A function of the state, such as g(S), or along the path, g(S_T)."""
    state = "" if not n.states else f"_{{I_{time}}}" if time and n.has_rates else "_i"
    arguments = ", ".join([*before, *n.place(time), *after])
    return name + state + (f"({arguments})" if arguments else "")


def bounds(n: Notation, time: str = "") -> tuple[str, str]:
    """The lower and the upper obstacle, where they hold at all times."""
    lower = [call(n, "L", "t", time=time)] * (n.values.get("lower") is not None)
    lower += [exercise(n, "t", time)] * (n.contract["exercise"] == "american")
    joined = rf"\max\left({', '.join(lower)}\right)" if len(lower) > 1 else "".join(lower)
    return joined, call(n, "U", "t", time=time) if n.values.get("upper") is not None else ""


def exercise(n: Notation, moment: str, time: str = "") -> str:
    """The terminal value, as it is paid at a moment."""
    timed = any("t" in formula.uses for field, formula in n.model.typed.items() if field.startswith("terminal"))
    return call(n, "g", *[moment] * timed, time=time)


def backward(n: Notation) -> list[str]:
    barrier, (lower, upper) = n.contract.get("barrier"), bounds(n, "t")
    own = "^i" if n.states and not n.has_rates else ""
    end, paid = "T", exercise(n, "T", "T")
    if barrier:
        rebate = number(barrier["rebate"])
        end = r"{T \wedge \tau}"
        paid = rf"{rebate if barrier['kind'].endswith('in') else paid}\,\mathbf{{1}}_{{\{{\tau > T\}}}}"
        at_hit = r"\bar Y_\tau" if barrier["kind"].endswith("in") else rebate
        paid += rf" + {at_hit}\,\mathbf{{1}}_{{\{{\tau \le T\}}}}" * (at_hit != "0")
    declared = {*n.scope.coordinates, *n.scope.parameters, *dict(n.scope.definitions)}
    s = next((letter for letter in "svwr" if letter not in declared), "s")
    arguments = (f"Y{own}_{s}", *[f"Z{own}_{s}"] * bool(n.dimension))
    line = rf"Y{own}_t = {paid} + \int_t^{end} {call(n, 'f', s, time=s, after=arguments)}\,d{s}"
    if n.dimension:
        line += rf" - \int_t^{end} Z{own}_{s}" + (r" \cdot " if n.scope.noises > 1 else r"\,") + f"dW_{s}"
    if n.jumps or n.has_rates:
        line += rf" - \int_t^{end} \!\!\int \Delta Y_{s}\,d\tilde N_{s}"
    dated = n.contract["exercise"] == "bermudan"
    pushes = ["A", "B"] if "K" in n.scope.parameters or "K1" in n.scope.parameters else ["K^{+}", "K^{-}"]
    pushes[0] = pushes[0] if upper else pushes[0][0]
    line += f" + {pushes[0]}_T - {pushes[0]}_t" * bool(lower or dated)
    line += f" - ({pushes[1]}_T - {pushes[1]}_t)" * bool(upper)
    lines = [line, *data(n)]
    if lower or upper:
        flat = [rf"\int_0^T (Y_t - {lower})\,d{pushes[0]}_t = 0"] * bool(lower)
        flat += [rf"\int_0^T ({upper} - Y_t)\,d{pushes[1]}_t = 0"] * bool(upper)
        lines.append(r", \quad ".join([r" \le ".join(filter(None, (lower, "Y_t", upper))), *flat]))
    if dated:
        dates = listed(list(map(number, n.contract["dates"])), "{}")
        lines.append(rf"Y_t = \max\left(Y_{{t+}}, {exercise(n, 't', 't')}\right) \text{{ for }} t \in {dates}")
    if barrier:
        lines.append(rf"\tau = \inf\{{t : {beyond(n, 't')}\}}")
        lines += [r"\bar Y \text{ solves the same equation with } g \text{ and no barrier}"] * barrier["kind"].endswith(
            "in"
        )
    return lines


def beyond(n: Notation, time: str = "") -> str:
    """Where the barrier has been hit."""
    barrier, watched = n.contract["barrier"], words(n.watched) if n.watched else n.coordinate(0, time)
    if barrier["kind"] == "double-out":
        return rf"{watched} \notin {listed(list(map(number, barrier['level'])))}"
    return watched + (r" \ge " if barrier["kind"].startswith("up") else r" \le ") + number(barrier["level"])


def data(n: Notation, brief: bool = False) -> list[str]:
    """The driver, the terminal value and the obstacles."""
    heads = {
        "driver": call(n, "f", "t", after=("y", "z") if n.dimension else ("y",)),
        "terminal": exercise(n, "t"),
        "lower": call(n, "L", "t"),
        "upper": call(n, "U", "t"),
    }
    lines = []
    for key, head in heads.items():
        head = head.partition("(")[0] if brief else head
        if isinstance(given := n.values.get(key), str):
            lines.append(f"{head} = {n.written(key)}")
        elif given is not None:
            each = [n.written(f"{key}[{index}]") for index in range(len(given))]
            if brief or len(each) > MOST_LISTED or max(map(len, each)) < 12:
                lines.append(f"{head.replace('_i', '', 1)} = {listed(each)}")
            else:
                named = (head.replace("_i", f"_{{{words(state)}}}", 1) for state in n.states)
                lines += map("{} = {}".format, named, each)
    return lines


def meanings(n: Notation) -> list[str]:
    lines = [f"{symbol(name)} = {n.of(syntax)}" for name, syntax in n.model.names.defined.items()]
    numbers = {**n.model.names.numbers, "T": n.contract["maturity"]}
    values = [
        f"{symbol(name)} = {listed(list(map(number, value))) if isinstance(value, list) else number(value)}"
        for name, value in numbers.items()
    ]
    lines += [r", \quad ".join(values[i : i + _PER_LINE]) for i in range(0, len(values), _PER_LINE)]
    if any("jumps" in formula.uses for formula in n.model.typed.values()):
        weight = r"\text{ sums, at each move, probability}" if n.in_periods else r"\text{ sums rate}"
        lines.append(rf"\textstyle\int \cdot\ \mathrm{{d}}\nu {weight} \times \text{{value over all jumps }} \Delta y")
    if n.jumps or n.has_rates:
        lines.append(r"\tilde N \text{ counts the jumps, less their expected number}")
    return lines

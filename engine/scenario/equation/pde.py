"""The equation that u solves, where Y is u along the path."""

from engine.formulas.typeset import number
from engine.scenario.equation.backward import beyond, bounds, call, exercise
from engine.scenario.equation.forward import entry, landing, volatilities
from engine.scenario.equation.notation import Notation, summed

_SHORT_DRIVER = 40
_HALF = r"\tfrac{1}{2}"


def pde(n: Notation) -> list[str]:
    local, notes = _diffusion(n) if n.dimension else ([], [])
    terms = [("1", rf"\partial_t {n.u}"), *local]
    if n.jumps:
        rate = n.written("jumps.rate", factor=True) if isinstance(n.jumps["rate"], str) else number(n.jumps["rate"])
        terms.append((rate, rf"\mathrm{{E}}\left[{n.u}(t, {', '.join(landing(n))}) - {n.u}\right]"))
    if n.has_rates and not n.in_periods:
        terms.append(("1", r"\sum_j q_{ij}\,(u_j - u_i)"))
    operator, (lower, upper) = summed([*terms, (_driver(n), "")]), bounds(n)
    if lower:
        operator = rf"\max\left({operator},\ {lower} - {n.u}\right)"
    if upper:
        operator = rf"\min\left({operator},\ {upper} - {n.u}\right)"
    barrier, end = n.contract.get("barrier"), exercise(n, "T")
    edges = []
    if barrier:
        knocks_in, rebate = barrier["kind"].endswith("in"), number(barrier["rebate"])
        end, edges = rebate if knocks_in else end, [r"\bar u" if knocks_in else rebate]
    conditions = [f"{call(n, 'u', 'T')} = {end}", *(rf"u = {edge} \text{{ where }} {beyond(n)}" for edge in edges)]
    if n.contract["exercise"] == "bermudan":
        conditions.append(rf"u = \max\left(u(t+), {exercise(n, 't')}\right) \text{{ on the dates}}")
    if n.in_periods:
        gain = r" + \text{the part of } f \text{ in } \nu" * any("jumps" in f.uses for f in n.model.typed.values())
        notes = [rf"u_i(t-) = \sum_j p_{{ij}}\,u_j(t){gain} \text{{ at each move}}"]
    if n.contract.get("dividends"):
        conditions.append(rf"u(t-, {n.coordinate(0)}) = u(t, {n.coordinate(0)} - D) \text{{ at a dividend }} D")
    links = [f"Y_t = {call(n, 'u', 't', time='t')}", *([f"Z_t = {_z(n, 't')}"] if n.dimension else [])]
    return [f"{operator} = 0", *notes, r", \quad ".join(conditions), r", \quad ".join(links)]


def _own(n: Notation) -> dict[str, str]:
    return {"y": n.u}


def _diffusion(n: Notation) -> tuple[list[tuple[str, str]], list[str]]:
    """The generator's terms, written out where they are few, and otherwise a line that says what b and a are."""
    own, correlation = _own(n), n.values.get("correlation")
    if n.dimension > 1 and not correlation and all(isinstance(n.values[key], str) for key in ("drift", "diffusion")):
        drift, volatility = (n.written(key, factor=True, own=own) for key in ("drift", "diffusion"))
        first = rf"\cdot \nabla {n.u}" if n.formula("drift").size else rf"\textstyle\sum_k \partial_k {n.u}"
        if n.formula("diffusion").size:
            return [(drift, first), (_HALF, rf"\sum_k \left({volatility}\right)_k^2\,\partial_{{kk}} {n.u}")], []
        return [(drift, first), (_half_square(n, "diffusion", volatility), rf"\nabla^2 {n.u}")], []
    if n.dimension > 2 or (n.dimension == 2 and not n.model.shape.diagonal) or isinstance(correlation, list):
        terms = [("1", rf"b \cdot \nabla {n.u}"), (_HALF, rf"\sum_{{j,k}} a_{{jk}}\,\partial_{{jk}} {n.u}")]
        return terms, [r"b\,dt \text{ is the drift of the state above, and } a_{jk}\,dt = d\langle X_j, X_k \rangle"]
    axes = range(n.dimension)
    terms = [(entry(n, "drift", axis, own=own), n.derivative(axis)) for axis in axes]
    rows = [volatilities(n, axis, own=own) for axis in axes]
    for axis, row in zip(axes, rows, strict=True):
        for column, volatility in row.items():
            fields = (f"diffusion[{axis}][{column}]", f"diffusion[{axis}]", "diffusion")
            field = next(field for field in fields if field in n.model.typed)
            terms.append((_half_square(n, field, volatility), n.derivative(axis, axis)))
    if correlation and n.dimension == 2 and "0" not in (rows[0][0], rows[1][1]):
        rho = n.written("correlation", factor=True) if isinstance(correlation, str) else number(correlation)
        terms.append((rf"{rho}\left({rows[0][0]}\right)\left({rows[1][1]}\right)", n.derivative(0, 1)))
    return terms, []


def _half_square(n: Notation, field: str, volatility: str) -> str:
    formula = n.formula(field)
    if formula.program[-1].op == "number" and all(item.name != "d" for item in formula.syntax):
        half = number(formula.program[-1].value ** 2 / 2)
        return _HALF if half == "0.5" else half
    if len(formula.syntax) == 1 or formula.size:
        return rf"{_HALF}\,{volatility}^2"
    return rf"{_HALF}\left({n.written(field, own=_own(n))}\right)^2"


def _z(n: Notation, time: str = "") -> str:
    if n.dimension == n.scope.noises == 1:
        volatility = volatilities(n, 0, time, own=None if time else _own(n))[0]
        return summed([(volatility, n.derivative(0))])
    if n.dimension <= 2 and n.model.shape.diagonal:
        entries = (summed([(entry(n, "diffusion", axis, time), n.derivative(axis))]) for axis in range(n.dimension))
        return rf"\left({', '.join(entries)}\right)"
    return rf"\Sigma^{{\top}} \nabla {n.u} \text{{, where }} \Sigma\,dW \text{{ is the state's noise}}"


def _driver(n: Notation) -> str:
    """Written out if it is short and needs no z but the simplest."""
    if isinstance(n.values["driver"], str):
        formula = n.formula("driver")
        plain = not any(item.kind == "definition" or item.name == "if" for item in formula.syntax)
        if (
            plain
            and len(formula.syntax) <= _SHORT_DRIVER
            and ("z" not in formula.uses or n.dimension == n.scope.noises == 1)
        ):
            z = {"z1": _z(n)} if "z" in formula.uses else {}
            return n.written("driver", own=_own(n) | z)
    z_slot = () if not n.dimension else (_z(n),) if n.scope.noises == 1 else ("Z",)
    return call(n, "f", "t", after=(n.u, *z_slot))

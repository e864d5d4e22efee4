"""What a cut through a solution is called."""

from dashboard.formatting import number, subscript
from dashboard.readings.sampling import TIME, Cut
from dashboard.readings.subject import Subject

QUANTITIES = {"y": "Y", "z": "Z", "delta": "Delta", "gamma": "Gamma", "error": "Error"}
_DERIVATIVES = {"delta": "Slope", "gamma": "Curvature"}


def quantity_names(market: bool) -> dict[str, str]:
    """The Greeks are a market's words."""
    return QUANTITIES if market else QUANTITIES | _DERIVATIVES


def axis_names(subject: Subject, cut: Cut) -> tuple[str, str, str]:
    """Across, up, and the quantity."""
    name = quantity_names(subject.market)[cut.quantity]
    if cut.quantity == "error" and not subject.reference.exact:
        name = "Difference"  # the approximation's own error is part of it
    elif cut.quantity == "z" and len(subject.result.z) > 1:
        name += subscript(cut.entry + 1)
    elif cut.quantity in _DERIVATIVES and len(cut.point) > 1:
        name += f" in {subject.labels[cut.entry]}"
    return subject.labels[cut.across], "t" if cut.up == TIME else subject.labels[cut.up], name


def held_fixed(subject: Subject, cut: Cut) -> tuple[str, str]:
    """To follow the quantity's name: on the plane, and along the line."""
    fixed = {TIME: f"t = {number(cut.time)}"} | {
        index: f"{label} = {number(value)}"
        for index, (label, value) in enumerate(zip(subject.labels, cut.point, strict=True))
        if index != cut.across
    }
    bsde, on_plane = subject.bsde, ", ".join(text for index, text in fixed.items() if index != cut.up)
    state = f" ({bsde.states[bsde.start if cut.state is None else cut.state]})" if bsde.states else ""
    return (f" at {on_plane}" if on_plane else "") + state, " at " + ", ".join(fixed.values())

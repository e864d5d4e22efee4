"""Without diffusion, a path can end exactly on a barrier or a jump of the terminal value.

A grid cannot tell on which side.
"""

from collections.abc import Sequence

import numpy as np

from engine.solvers.auto.planning.task import Task


def doubt_from_atoms(task: Task, lattices: Sequence[int]) -> float:
    """About how much Y₀ depends on values at single points. Along the `lattices` those points are nodes."""
    if task.bsde.jumps is None or task.volatilities(0.0, task.at[None]).all():
        return 0.0
    ends = task.pilot_paths[-1]
    too_many = {f"x{axis + 1}" for axis, step in enumerate(task.lattice_steps) if step and axis not in lattices}
    if any(switch.kind in ("==", "!=") and switch.variables & too_many for switch in task.switches):
        return task.scale  # however few paths end on that point
    nudge = 1e-9 * (np.ptp(ends, axis=0) + np.abs(task.at)) * np.isin(range(len(task.at)), lattices, invert=True)
    with np.errstate(all="ignore"):
        sides = [(part, ends + way * nudge) for part in task.bsde.parts for way in (-1, 1)]
        gaps = [np.abs(part.terminal_at(beside) - part.terminal_at(ends)) for part, beside in sides]
    gap = np.nan_to_num(np.max(gaps, axis=0), posinf=0)
    if (barrier := task.bsde.barrier) is not None and not barrier.hit(task.at):
        paths = task.pilot_paths
        nudge = np.minimum(nudge, 1e-9 * (np.abs(paths) + np.abs(task.at) + np.abs(paths[1]).mean(axis=0)))
        touches = (barrier.hit(paths + nudge) != barrier.hit(paths - nudge)).any(axis=0)
        gap = np.maximum(gap, touches * max(task.scale, abs(barrier.rebate)))
    return float((gap * (gap > 1e-5 * task.scale)).mean())

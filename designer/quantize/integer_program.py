"""Branch and bound for the least error, by HiGHS, in the reduced basis, where it takes far fewer nodes."""

import numpy as np

from tapwright.designer import progress
from tapwright.designer.base import Array
from tapwright.designer.quantize.region import Region

_NODES = 20_000


def improve(region: Region, basis: Array, scale: float, cutoff: float, origin: Array) -> tuple[Array | None, bool]:
    """Integer free values with an error below `cutoff`, if any are found; and whether the search was exhaustive."""
    from scipy.optimize import Bounds, LinearConstraint, milp  # Slow to import, and needed at `best` alone.

    progress.report(f"{len(origin)} free values: integer program")
    limit = np.where(region.hard, 1, cutoff)[:, None]
    matrix = region.matrix @ basis / scale / limit
    offset = (region.matrix @ origin / scale - region.aim(scale)) / limit[:, 0]
    level = (~region.hard)[:, None]
    result = milp(
        np.r_[np.zeros(len(basis)), 1],
        integrality=np.r_[np.ones(len(basis)), 0],
        bounds=Bounds(np.r_[np.full(len(basis), -np.inf), 0], np.r_[np.full(len(basis), np.inf), 1]),
        constraints=[
            LinearConstraint(np.hstack([sign * matrix, -1.0 * level]), ub=region.hard - sign * offset)
            for sign in (1, -1)
        ],
        options={"node_limit": _NODES, "mip_rel_gap": 1e-5},
    )
    free = None if result.x is None else origin + basis @ np.rint(result.x[:-1])
    return free, result.status in (0, 2)

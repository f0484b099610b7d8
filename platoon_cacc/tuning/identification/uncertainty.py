"""How far fitted values may lie from the truth."""

from __future__ import annotations

import numpy as np
from scipy.special import stdtrit

from platoon_cacc.core.arrays import Array
from platoon_cacc.tuning.identification.model import Solution

BLOCK = 2.0  # s; errors further apart than this count as independent
CONFIDENCE = 0.95
MISFIT_SHARE = 0.05  # of the misfit, by which another fit may be worse and still be as credible
LEAST_MISFIT = 0.02  # of the motion; or a log with no noise would seem to tell everything


def margins(solution: Solution, time: Array) -> Array:
    """Half the range of lag, dead time, gain and any further values: from chance, and from misfit.

    Chance is the larger of the textbook figure and a jackknife over blocks of time, which also
    holds where the errors are not white. Neither shrinks a misfit that repeats, so that is added.
    """
    jacobian, residual = solution.jacobian, solution.residual
    information = jacobian.T @ jacobian
    ridge = np.eye(len(information)) * (1e-12 * np.trace(information) + 1e-30)
    spread = np.diag(np.linalg.inv(information + ridge))
    starts = blocks(time)
    pulls = np.add.reduceat(jacobian * residual[:, None], starts)
    shares = np.add.reduceat(jacobian[:, :, None] * jacobian[:, None, :], starts)
    shifts = np.linalg.solve(information - shares + ridge, pulls[:, :, None])[:, :, 0]
    chance = np.maximum(np.sum(shifts**2, axis=0), spread * solution.error / len(residual))
    quantile = stdtrit(max(len(starts) - 1, 2), (1 + CONFIDENCE) / 2)
    misfit = max(solution.misfit, LEAST_MISFIT**2 * information[2, 2] * solution.values[2] ** 2)
    result: Array = np.sqrt(quantile**2 * chance + MISFIT_SHARE * misfit * spread)
    return result


def blocks(time: Array) -> Array:
    """The index at which each block starts."""
    return np.flatnonzero(np.diff((time - time[0]) // BLOCK, prepend=-1))

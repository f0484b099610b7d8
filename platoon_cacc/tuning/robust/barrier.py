"""Solves the robust method's small, dense conic program by Newton's method on a log barrier.

A general solver treats it as sparse, and takes several times as long. Callers check the answer.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from platoon_cacc.core.arrays import Array

GROWTH = 8.0  # of the objective's weight, from one centre to the next
MOST_STEPS = 300
RADIUS = 1e3  # unknowns far beyond this are penalised, so that every centre exists
STEP_LENGTHS = 2.0 ** np.arange(3, -30, -0.25)


def largest_last(
    cones: tuple[Array, Array], matrices: Sequence[Array], least: float
) -> Array | None:
    """A y whose last entry is within a tenth of the largest, or is known to be below `least`.

    With `cones` = (b, F), each b[i] + F[i]·y must lie in the second-order cone. Each of `matrices`
    is a stack M for which Σ yᵢ·M[i] must be positive definite. A y that is 0 but for a very
    negative last entry must satisfy them all. None if rounding ends the search.
    """
    constants, terms = cones
    signs = np.array([1.0, *[-1.0] * (constants.shape[1] - 1)])
    count = 2 * len(constants) + sum(stack.shape[-1] for stack in matrices)
    y = np.zeros(terms.shape[-1])
    y[-1] = -1 - 2 * max(0.0, (np.linalg.norm(constants[:, 1:], axis=1) - constants[:, 0]).max())
    weight = count / -y[-1]
    for _ in range(MOST_STEPS):
        points = constants + terms @ y
        depth = points**2 @ signs
        slopes = 2 * np.einsum("ck,ckn->cn", points * signs, terms) / depth[:, None]
        bent = (terms * (2 * signs / depth[:, None])[..., None]).reshape(-1, len(y))
        gradient = y / RADIUS**2 - slopes.sum(axis=0)
        hessian = (
            np.eye(len(y)) / RADIUS**2 + slopes.T @ slopes - bent.T @ terms.reshape(bent.shape)
        )
        try:
            whitened = [_whitened(stack, y) for stack in matrices]
            for stack in whitened:
                flat = stack.reshape(len(y), -1)
                gradient -= np.trace(stack, axis1=1, axis2=2)
                hessian += flat @ flat.T
            centring, rising = np.linalg.solve(
                hessian, np.array([-gradient, np.eye(len(y))[-1]]).T
            ).T
        except np.linalg.LinAlgError:
            return None
        step = centring + weight * rising
        if step @ hessian @ step < 1:
            gap = count / weight  # from the centre, which is near, to the best
            if gap < max(0.1 * y[-1], least / 20, least - y[-1]):
                return y
            weight *= GROWTH
            step = centring + weight * rising
        # The barrier along the step, from the eigenvalues and from each cone's quadratic.
        t, moves = STEP_LENGTHS[:, None], terms @ step
        rates = np.concatenate([np.linalg.eigvalsh(np.tensordot(step, x, 1)) for x in whitened])
        cone = 1 + t * (2 * (points * moves) @ signs + t * (moves**2 @ signs)) / depth
        left = np.hstack([1 + t * rates, cone, 1 + t * moves[:, 0] / points[:, 0]])
        value = ((y + t * step) ** 2).sum(axis=1) / (2 * RADIUS**2) - weight * step[-1] * t[:, 0]
        value -= np.log(np.maximum(left[:, : -len(points)], 1e-300)).sum(axis=1)
        if not (inside := (left > 0).all(axis=1)).any():
            return None
        y = y + STEP_LENGTHS[inside][value[inside].argmin()] * step
    return y


def _whitened(stack: Array, y: Array) -> Array:
    """The stack in coordinates in which Σ yᵢ·M[i] is the identity."""
    back = np.linalg.inv(np.linalg.cholesky(np.tensordot(y, stack, 1)))
    size = len(back)
    half = (stack.reshape(-1, size) @ back.T).reshape(stack.shape).swapaxes(1, 2)
    return (half.reshape(-1, size) @ back.T).reshape(stack.shape)

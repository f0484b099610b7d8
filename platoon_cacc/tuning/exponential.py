"""The matrix exponential. Importing scipy's takes longer than checking a proof, in every node."""

from __future__ import annotations

import math

import numpy as np

from platoon_cacc.core.arrays import Array

TERMS = 18  # of Taylor's series; with a norm of 1/2 the next is below 10⁻²²


def expm(matrix: Array) -> Array:
    """By scaling and squaring.

    >>> expm(np.array([[0.0, math.pi], [-math.pi, 0.0]])).round(14) + 0.0
    array([[-1.,  0.],
           [ 0., -1.]])
    """
    squarings = max(0, math.frexp(2 * np.linalg.norm(matrix, 1))[1])
    scaled, identity = matrix / 2**squarings, np.eye(len(matrix))
    result = identity
    for term in range(TERMS, 0, -1):
        result = identity + scaled @ result / term
    return np.linalg.matrix_power(result, 2**squarings)

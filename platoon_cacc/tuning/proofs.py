"""Proofs as named lists of numbers, and the one test by which all of them are judged."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from platoon_cacc.core.arrays import Array

Proof: TypeAlias = dict[str, tuple[float, ...]]

ROUNDING = 1e-12  # thousands of times the rounding error of a double


def are_positive(matrices: Array, scale: float) -> Array:
    """For each symmetric matrix, whether every eigenvalue is clear of the rounding at `scale`."""
    if not np.isfinite(matrices).all():
        return np.zeros(matrices.shape[:-2], bool)
    return np.linalg.eigvalsh(matrices)[..., 0] > ROUNDING * scale


def is_positive(matrices: Array) -> bool:
    return bool(are_positive(matrices, abs(matrices).max()).all())


def pack(matrices: Array) -> tuple[float, ...]:
    """The upper triangles of a stack of symmetric matrices, row by row."""
    rows, columns = np.triu_indices(matrices.shape[-1])
    return tuple(matrices[:, rows, columns].ravel().tolist())


def unpack(numbers: Sequence[float] | Array, size: int) -> Array:
    rows, columns = np.triu_indices(size)
    triangles = np.reshape(numbers, (-1, len(rows)))
    matrices = np.zeros((len(triangles), size, size))
    matrices[:, rows, columns] = matrices[:, columns, rows] = triangles
    return matrices

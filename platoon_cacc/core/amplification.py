"""The measure of string stability: how the L2 norm of ω changes from one vehicle to the next."""

from __future__ import annotations

import numpy as np

from platoon_cacc.core.arrays import Array

NEGLIGIBLE_ENERGY = 1e-6  # m²/s³: a millimetre per second squared, for one second


def ratios(energy: Array) -> Array:
    """Each follower's norm over its predecessor's, from ∫ω² dt along axis 0, leader first.

    NaN where the predecessor hardly moved.
    """
    ahead = np.where(energy[:-1] > NEGLIGIBLE_ENERGY, energy[:-1], np.nan)
    return np.sqrt(energy[1:] / ahead)

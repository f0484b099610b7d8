"""Affine arithmetic: encloses a complex formula over many boxes of real variables at once."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from platoon_cacc.core.arrays import Array

Terms = Mapping[int, Any]  # by the number of a variable


class Affine:
    """centre + Σ slopes[i]·tᵢ + an error of at most Σ errors[i], where each tᵢ is in [-1, 1].

    The error is of second order in the boxes' size, and is booked to the variables that caused it.
    `undefined` is shared by all values over the same boxes. Where a divisor may be 0 it holds the
    variable that is most to blame, and there no value means anything. Elsewhere it is -1.
    """

    __array_ufunc__ = None  # so that an array on the left leaves the operation to this class

    def __init__(self, centre: Any, slopes: Terms, errors: Terms, undefined: Array) -> None:
        self.centre, self.slopes, self.errors, self.undefined = centre, slopes, errors, undefined

    @classmethod
    def variables(cls, low: Array, high: Array) -> list[Affine]:
        """One for each row of `low` and `high`, which have a column for each box."""
        undefined = np.full(low.shape[1], -1)
        return [
            cls((a + b) / 2, {i: (b - a) / 2} if (b > a).any() else {}, {}, undefined)
            for i, (a, b) in enumerate(zip(low, high, strict=True))
        ]

    @functools.cached_property
    def spreads(self) -> Terms:
        return _added({i: abs(slope) for i, slope in self.slopes.items()}, self.errors)

    @functools.cached_property
    def radius(self) -> Any:
        return sum(self.spreads.values(), np.zeros(len(self.undefined)))

    @functools.cached_property
    def size(self) -> Any:
        return abs(self.centre)

    @property
    def error(self) -> Any:
        return sum(self.errors.values())

    @property
    def real(self) -> Affine:
        slopes = {i: slope.real for i, slope in self.slopes.items()}
        return self._with(self.centre.real, slopes, self.errors)

    def conjugate(self) -> Affine:
        slopes = {i: slope.conjugate() for i, slope in self.slopes.items()}
        return self._with(self.centre.conjugate(), slopes, self.errors)

    def __add__(self, other: Any) -> Affine:
        if not isinstance(other, Affine):
            return self._with(self.centre + other, self.slopes, self.errors)
        slopes, errors = _added(self.slopes, other.slopes), _added(self.errors, other.errors)
        return self._with(self.centre + other.centre, slopes, errors)

    def __mul__(self, other: Any) -> Affine:
        if not isinstance(other, Affine):
            errors = _times(self.errors, abs(other))
            return self._with(self.centre * other, _times(self.slopes, other), errors)
        slopes = _added(_times(self.slopes, other.centre), _times(other.slopes, self.centre))
        errors = _added(self._errors_times(other), other._errors_times(self))
        return self._with(self.centre * other.centre, slopes, errors)

    def _errors_times(self, other: Affine) -> Terms:
        """This factor's share of the product's error."""
        return _added(_times(self.errors, other.size), _times(self.spreads, other.radius / 2))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Affine:
        return self._with(-self.centre, _times(self.slopes, -1.0), self.errors)

    def __sub__(self, other: Any) -> Affine:
        return self + -other

    def __rsub__(self, other: Any) -> Affine:
        return -self + other

    def __truediv__(self, other: Any) -> Affine:
        return self * (1 / other)

    def __rtruediv__(self, other: Any) -> Affine:
        """1/(c + e) = 1/c - e/c² + e²/(c²·(c + e))."""
        clear = self.require(self.radius < 0.7 * abs(self.centre))
        centre, radius = np.where(clear, self.centre, 1.0), np.where(clear, self.radius, 0.0)
        rest = radius / (abs(centre) ** 2 * (abs(centre) - radius))
        return self._function(1 / centre, -clear.astype(float) / centre**2, rest) * other

    def require(self, holds: Array) -> Array:
        """Give up on the boxes for which a condition on this value is not known to hold."""
        fresh = ~holds & (self.undefined < 0)
        if fresh.any():
            self.undefined[fresh] = blame(self.spreads, len(fresh))[fresh]
        return holds

    def turn(self) -> Affine:
        """exp(j·x) of a real x. Over a wide box it is just somewhere in the unit disc."""
        narrow = self.radius < 1.4
        value = np.exp(1j * self.centre) * narrow
        rest = np.where(narrow, self.radius / 2, 1 / np.maximum(self.radius, 1))
        return self._function(value, 1j * value, rest)

    def through(self, monotonic: Callable[[Array], Array]) -> Affine:
        """A monotonic function of a real value, to first order only."""
        low, high = monotonic(self.centre - self.radius), monotonic(self.centre + self.radius)
        share = abs(high - low) / 2 / np.where(self.radius > 0, self.radius, 1.0)
        return self._with((low + high) / 2, {}, _times(self.spreads, share))

    def _function(self, value: Array, derivative: Array, rest: Array) -> Affine:
        """`rest` times the radius bounds what the tangent leaves out."""
        tangent = self * derivative
        return self._with(value, tangent.slopes, _added(tangent.errors, _times(self.spreads, rest)))

    def _with(self, centre: Any, slopes: Terms, errors: Terms) -> Affine:
        return Affine(centre, slopes, errors, self.undefined)


def turn(angle: Any) -> Any:
    """exp(j·angle), of numbers or of an enclosure. So are the next two."""
    return angle.turn() if isinstance(angle, Affine) else np.exp(1j * angle)


def through(monotonic: Callable[[Array], Array], value: Any) -> Any:
    return value.through(monotonic) if isinstance(value, Affine) else monotonic(value)


def square(value: Any) -> Any:
    if not isinstance(value, Affine):
        return (value * value.conjugate()).real
    twice = 2 * value.centre.conjugate()
    slopes = {i: (slope * twice).real for i, slope in value.slopes.items()}
    errors = _added(_times(value.errors, 2 * value.size), _times(value.spreads, value.radius))
    return Affine(square(value.centre), slopes, errors, value.undefined)


def blame(shares: Terms, boxes: int) -> Array:
    """For each box, the variable with the largest share."""
    if not shares:
        return np.zeros(boxes, int)
    return np.array([*shares])[np.argmax([*shares.values()], axis=0)]


def _added(first: Terms, second: Terms) -> Terms:
    return {**first, **{i: first[i] + x if i in first else x for i, x in second.items()}}


def _times(terms: Terms, factor: Any) -> Terms:
    return {i: term * factor for i, term in terms.items()}

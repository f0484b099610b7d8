"""Finds a vehicle's lag, dead time and gain from its command and its motion."""

from platoon_cacc.tuning.identification.fit import Branch, Response, fit_response
from platoon_cacc.tuning.identification.signals import Signal, noise_of, period_of

__all__ = ["Branch", "Response", "Signal", "fit_response", "noise_of", "period_of"]

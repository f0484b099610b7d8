"""Launch files that users copied import this name from here."""

from platoon_cacc.jobs.prepare import prepare_scenario

__all__ = ["prepare_scenario"]

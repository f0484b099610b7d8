"""Turns whatever a user has into a run record."""

from platoon_cacc.analysis.read.sources import read_run, read_runs

__all__ = ["read_run", "read_runs"]

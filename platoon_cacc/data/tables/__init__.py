"""Reads tables as people save them. Says what it understood, and refuses what is ambiguous."""

from platoon_cacc.data.tables.loss_pattern import read_loss_pattern
from platoon_cacc.data.tables.platoon_log import PlatoonLog, read_platoon_log

__all__ = ["PlatoonLog", "read_loss_pattern", "read_platoon_log"]

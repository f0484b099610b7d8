"""Writes a rosbag2 in MCAP, with the definitions of its messages. This module needs no ROS."""

from __future__ import annotations

from pathlib import Path
from typing import Final

from rosbags.interfaces import (
    Connection,
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import StoragePlugin, Writer, WriterError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from platoon_cacc.core.errors import InputError, RunError
from platoon_cacc.data.shipped import share_dir

METADATA_VERSION: Final = 8  # Humble refuses 9
_FOREVER = QosTime(9223372036, 854775807)


class _Connections(list[Connection]):
    """`Writer` searches this for every message, and comparing whole connections is slow."""

    def __contains__(self, connection: object) -> bool:
        return isinstance(connection, Connection) and self[connection.id - 1] is connection


class BagWriter:
    """It never overwrites. What is written reaches the disk about a megabyte at a time."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._types = get_typestore(Stores.ROS2_JAZZY)
        for path in (share_dir() / "msg").glob("*.msg"):
            name = f"platoon_cacc/msg/{path.stem}"
            self._types.register(get_types_from_msg(path.read_text(encoding="utf-8"), name))
        try:
            self._writer = Writer(
                folder, version=METADATA_VERSION, storage_plugin=StoragePlugin.MCAP
            )
            self._writer.open()
        except WriterError:
            raise InputError(f"{folder} exists, and a recording is never overwritten") from None
        except OSError as error:
            raise InputError(f"{folder}: cannot record here: {error.strerror}") from None
        self._writer.connections = _Connections()

    def add_topic(self, topic: str, kind: str, latched: bool = False) -> Connection:
        durability = QosDurability.TRANSIENT_LOCAL if latched else QosDurability.VOLATILE
        offered = Qos(
            history=QosHistory.KEEP_LAST,
            depth=1 if latched else 10,
            reliability=QosReliability.RELIABLE,
            durability=durability,
            deadline=_FOREVER,
            lifespan=_FOREVER,
            liveliness=QosLiveliness.AUTOMATIC,
            liveliness_lease_duration=_FOREVER,
            avoid_ros_namespace_conventions=False,
        )
        return self._writer.add_connection(
            topic, kind, typestore=self._types, offered_qos_profiles=[offered]
        )

    def write(self, topic: Connection, log_time: int, data: bytes) -> None:
        try:
            self._writer.write(topic, log_time, data)
        except OSError as error:
            raise self._failure(error) from None

    def close(self) -> None:
        try:
            self._writer.close()
        except OSError as error:
            raise self._failure(error) from None

    def _failure(self, error: OSError) -> RunError:
        return RunError(f"{self._folder}: cannot be written: {error.strerror}")

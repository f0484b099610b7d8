"""Writes a rosbag2 in MCAP, with the definitions of its messages. This module needs no ROS."""

from __future__ import annotations

import contextlib
import os
import threading
from pathlib import Path
from typing import Any, Final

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
from platoon_cacc.ros.record.definitions import definition_of

METADATA_VERSION: Final = 8  # Humble refuses 9
FLUSH_PERIOD = 0.5  # s
_FOREVER = QosTime(9223372036, 854775807)


class _Connections(list[Connection]):
    """`Writer` searches this for every message, and comparing whole connections is slow."""

    def __contains__(self, connection: object) -> bool:
        return isinstance(connection, Connection) and self[connection.id - 1] is connection


class BagWriter:
    """It never overwrites. Call `flush` every FLUSH_PERIOD, and a kill loses no more."""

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
        self._sync: threading.Thread | None = None

    def add_topic(self, topic: str, kind: str | type, latched: bool = False) -> Connection:
        """`kind` is the name of one of our types or a standard one, or any message's class."""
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
        name, types = (kind, self._types) if isinstance(kind, str) else definition_of(kind)
        return self._writer.add_connection(
            topic, name, typestore=types, offered_qos_profiles=[offered]
        )

    def write(self, topic: Connection, log_time: int, data: bytes) -> None:
        try:
            self._writer.write(topic, log_time, data)
        except OSError as error:
            raise self._failure(error) from None

    def flush(self) -> None:
        """Hand all that was written to the system, and have it put on the disk without waiting."""
        storage: Any = self._writer.storage  # rosbags has no call for this
        if not storage.chunk.msgs:
            return
        try:
            storage.close_chunk()
            storage.bio.flush()
        except OSError as error:
            raise self._failure(error) from None
        if not (self._sync and self._sync.is_alive()):
            self._sync = threading.Thread(target=_sync, args=[os.dup(storage.bio.fileno())])
            self._sync.start()

    def close(self) -> None:
        try:
            self._writer.close()
        except OSError as error:
            raise self._failure(error) from None

    def _failure(self, error: OSError) -> RunError:
        return RunError(f"{self._folder}: cannot be written: {error.strerror}")


def _sync(descriptor: int) -> None:
    with contextlib.suppress(OSError):  # some file systems cannot; a full disk shows on writing
        os.fsync(descriptor)
    os.close(descriptor)

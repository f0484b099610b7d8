"""Reads one sqlite3 file of a bag, and never writes next to it."""

from __future__ import annotations

import shutil
import sqlite3
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path

from platoon_cacc.data.bags.records import BLOCK_BYTES, Block, Topic, written_size
from platoon_cacc.data.bags.sqlite_pages import Row, is_cut_short, salvage_messages

MAGIC = b"SQLite format 3\0"
_DAMAGED = "was cut short or is damaged; the messages that are whole were recovered"


class SqliteFile:
    """Raises sqlite3.DatabaseError if not even the list of topics can be read."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self.metadata: dict[str, str] = {}
        self.damage: list[str] = []
        self.log_times: list[int] = []
        self._path = self._with_journal_applied(path, scratch)
        with closing(self._connect()) as database:
            definitions = {}
            if database.execute("PRAGMA table_info(message_definitions)").fetchall():
                query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
                definitions = dict(database.execute(query))
            query = "SELECT id, name, type FROM topics WHERE serialization_format IN ('cdr', '')"
            self._by_id = {
                key: Topic(str(name), str(kind), str(definitions.get(kind) or ""))
                for key, name, kind in database.execute(query)
            }
        self.topics = list(self._by_id.values())
        self._cut_short = is_cut_short(self._path) or self._ends_in_lost_pages()
        if self._cut_short:
            self.damage.append(_DAMAGED)

    def blocks(self, topics: Collection[str]) -> Iterator[Block]:
        wanted = {key for key, topic in self._by_id.items() if topic.name in topics}
        if not wanted:
            return
        times: defaultdict[int, list[int]] = defaultdict(list)
        messages: defaultdict[int, list[bytes]] = defaultdict(list)

        def flush() -> Iterator[Block]:
            for key in list(times):
                block = Block.join(self._by_id[key].name, times.pop(key), messages.pop(key))
                self.log_times += [int(block.log_time.min()), int(block.log_time.max())]
                yield block

        size = 0
        for _, key, log_time, data in self._rows(wanted):
            times[key].append(log_time)
            messages[key].append(data)
            size += len(data)
            if size >= BLOCK_BYTES:
                yield from flush()
                size = 0
        yield from flush()

    def _rows(self, wanted: set[int]) -> Iterator[Row]:
        row: Row = (0, 0, 0, b"")
        if not self._cut_short:
            query = (
                "SELECT id, topic_id, timestamp, data FROM messages "
                f"WHERE topic_id IN ({','.join(map(str, wanted))}) "
                "AND typeof(data) = 'blob' AND typeof(timestamp) = 'integer' ORDER BY id"
            )
            try:
                with closing(self._connect()) as database:
                    for row in database.execute(query):
                        yield row
                    for end in ("min", "max"):
                        query = f"SELECT {end}(timestamp) FROM messages"
                        self.log_times += [t for (t,) in database.execute(query) if t is not None]
                return
            except sqlite3.DatabaseError:
                self.damage.append(_DAMAGED)
        yield from salvage_messages(self._path, wanted, after=row[0])

    def _ends_in_lost_pages(self) -> bool:
        """Zeros at the end may also be a large, blank message, so SQLite is asked."""
        if written_size(self._path) == self._path.stat().st_size:
            return False
        try:
            with closing(self._connect()) as database:
                return bool(database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",))
        except sqlite3.DatabaseError:
            return True

    def _connect(self) -> sqlite3.Connection:
        database = sqlite3.connect(f"{self._path.resolve().as_uri()}?immutable=1", uri=True)
        # Without this, SQLite refuses a file that is shorter than its header says.
        database.execute("PRAGMA writable_schema = ON")
        return database

    def _with_journal_applied(self, path: Path, scratch: Path) -> Path:
        """Applying the journal that a crash leaves writes to the database, so use a copy."""
        journals = [path.with_name(path.name + ending) for ending in ("-wal", "-journal")]
        journals = [each for each in journals if each.is_file() and each.stat().st_size]
        if not journals:
            return path
        for each in (path, *journals):
            shutil.copyfile(each, scratch / each.name)
        with closing(sqlite3.connect(scratch / path.name)) as database:
            database.execute("PRAGMA writable_schema = ON")
            database.execute("PRAGMA journal_mode = DELETE")
        self.damage.append("was not closed by its recorder; it was recovered with its journal")
        return scratch / path.name

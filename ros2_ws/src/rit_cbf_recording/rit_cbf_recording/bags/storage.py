"""Reads one file of a bag, MCAP or sqlite3, in the order in which it was written."""

import os
import sqlite3
import struct
import zlib
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

import zstandard
from mcap import records as mcap
from mcap.stream_reader import StreamReader
from mcap.writer import MCAP0_MAGIC

from rit_cbf_recording.bags.values import BagError, Channel, Record

Wanted = Callable[[Channel], bool]

_SQLITE_MAGIC = b"SQLite format 3\0"
_FOOTER_TAIL = struct.calcsize("<I") + len(MCAP0_MAGIC)


def read_file(path: Path, wanted: Wanted) -> tuple[list[Record], bool]:
    """The messages of the wanted topics, and whether the file was cut off.

    Raises:
        BagError: the file is of another kind, or damaged.
    """
    try:
        with path.open("rb") as stream:
            if stream.read(len(zstandard.FRAME_HEADER)) != zstandard.FRAME_HEADER:
                return _read_plain(path, wanted)
            with TemporaryDirectory(prefix="rit-cbf-") as scratch:
                stream.seek(0)
                with Path(scratch, "plain").open("wb") as plain:
                    zstandard.ZstdDecompressor().copy_stream(stream, plain)
                return _read_plain(Path(scratch, "plain"), wanted)
    except OSError as error:
        raise BagError(f"cannot read {path}: {error.strerror}") from error
    except BagError as error:
        raise BagError(f"{path} {error}") from error
    except Exception as error:  # The parsers and decompressors share no class of error.
        raise BagError(f"{path} is damaged: {str(error) or type(error).__name__}") from error


def _read_plain(path: Path, wanted: Wanted) -> tuple[list[Record], bool]:
    with path.open("rb") as stream:
        magic = stream.read(len(_SQLITE_MAGIC))
        if not magic:
            return [], True
        if magic.startswith(MCAP0_MAGIC):
            return _read_mcap(stream, wanted)
    if magic != _SQLITE_MAGIC:
        raise BagError("is not a rosbag2 file; give one in MCAP or sqlite3, or its folder")
    return _read_sqlite(path, wanted), False


class _WholeReads:
    """Raises EOFError for a short read, which the MCAP parser would take for a whole one."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._left = stream, stream.seek(0, os.SEEK_END)
        stream.seek(0)

    def read(self, size: int) -> bytes:
        if not 0 <= size <= self._left:
            raise EOFError
        self._left -= size
        return self._stream.read(size)


def _read_mcap(stream: BinaryIO, wanted: Wanted) -> tuple[list[Record], bool]:
    schemas: dict[int, mcap.Schema] = {}
    channels: dict[int, Channel | None] = {}
    found = []
    try:
        for item in StreamReader(_WholeReads(stream), validate_crcs=True).records:  # type: ignore[arg-type]
            if isinstance(item, mcap.Message):
                if channel := channels[item.channel_id]:
                    found.append(_record(channel, item.log_time, item.data))
            elif isinstance(item, mcap.Schema):
                schemas.setdefault(item.id, item)
            elif isinstance(item, mcap.Channel) and item.id not in channels:
                channel = _channel(item, schemas.get(item.schema_id))
                channels[item.id] = channel if wanted(channel) else None
            elif isinstance(item, mcap.Footer):
                footer = item
    except EOFError:
        stream.seek(-len(MCAP0_MAGIC), os.SEEK_END)
        if stream.tell() and stream.read() == MCAP0_MAGIC:
            raise BagError("is damaged: a record runs past the end of the file") from None
        return found, True
    if footer.summary_crc and footer.summary_start:
        stream.seek(footer.summary_start)
        if zlib.crc32(stream.read()[:-_FOOTER_TAIL]) != footer.summary_crc:
            raise BagError("is damaged: the checksum of its index is wrong")
    return found, False


def _channel(channel: mcap.Channel, schema: mcap.Schema | None) -> Channel:
    if schema is None or channel.message_encoding != "cdr":
        return Channel(channel.topic, "")
    text = schema.data.decode(errors="replace") if schema.encoding == "ros2msg" else ""
    return Channel(channel.topic, schema.name, text)


def _read_sqlite(path: Path, wanted: Wanted) -> list[Record]:
    # A recorder that was killed leaves its last messages in a log, which `immutable` would skip.
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)) as database:
        query = database.execute
        (health,) = query("PRAGMA quick_check(1)").fetchone()
        if health != "ok":
            raise BagError(f"is damaged: {health.splitlines()[-1]}")
        tables = {name for (name,) in query("SELECT name FROM sqlite_master WHERE type = 'table'")}
        if not {"topics", "messages"} <= tables:
            raise BagError("is an sqlite3 database, but not a rosbag2 one")
        texts = {}
        if "message_definitions" in tables:
            columns = "topic_type, encoded_message_definition"
            texts = dict(
                query(f"SELECT {columns} FROM message_definitions WHERE encoding='ros2msg'")
            )
        rows = query("SELECT id, name, type FROM topics WHERE serialization_format = 'cdr'")
        every = {int(key): Channel(name, kind, texts.get(kind, "")) for key, name, kind in rows}
        keys = ",".join(str(key) for key, channel in every.items() if wanted(channel))
        rows = query(
            f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({keys}) ORDER BY id"
        )
        return [_record(every[key], time, data) for key, time, data in rows]


def _record(channel: Channel, time: int, data: bytes) -> Record:
    """CDR starts with a zero byte, so a compressed message is known without the metadata."""
    if data.startswith(zstandard.FRAME_HEADER):
        data = zstandard.ZstdDecompressor().decompressobj().decompress(data)
    return Record(channel, time, data)

"""Writes a rosbag2 folder whose MCAP file can be opened at any moment."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import yaml
from mcap.data_stream import RecordBuilder
from mcap.records import DataEnd, Footer
from mcap.writer import MCAP0_MAGIC, Writer

from rit_cbf_recording.bags.definitions import definition, type_hash
from rit_cbf_recording.bags.metadata import Offer, Part, describe, qos_profiles
from rit_cbf_recording.bags.values import METADATA, METADATA_ROOT, BagError, Channel

FLUSHES_PER_FILE = 4096
"""An open file's index grows with each flush, so a long recording goes on in a new file."""


class BagWriter:
    """Takes serialised messages in order. All up to the last `flush` outlive a kill.

    metadata.yaml is written last, by `close`, as `ros2 bag record` does: a folder without it was
    cut short. A failed write raises `BagError`, and leaves the file as it was at the last flush.
    """

    def __init__(self, folder: Path, flushes_per_file: int = FLUSHES_PER_FILE) -> None:
        self._folder, self._flushes_per_file = folder, flushes_per_file
        self._offers: dict[Channel, Offer] = {}
        self._parts: list[Part] = []
        self._time = 0
        self._file: _McapFile | None = None
        with self._writing():
            folder.mkdir(parents=True)
            self._file = self._next_file()

    def declare(self, channel: Channel, offer: Offer) -> None:
        """Name a topic, before its first message."""
        self._offers[channel] = offer

    def write(self, channel: Channel, data: bytes, time: int) -> None:
        """Add a message. Its time (ns) is moved on if need be, as readers sort by it."""
        if self._file is not None:
            self._time = max(time, self._time + 1)
            try:
                self._file.write(channel, self._offers[channel], data, self._time)
            except OSError as error:
                raise self._failure(error) from error

    def flush(self) -> None:
        """Hand all that was written to the operating system."""
        if self._file is not None:
            with self._writing():
                self._file.flush()
                if self._file.flushes >= self._flushes_per_file:
                    self._file.finish()
                    self._file = None
                    self._file = self._next_file()

    def close(self) -> None:
        """Write the index and the metadata. After a failure, this does nothing."""
        if self._file is not None:
            with self._writing():
                self._file.finish()
                self._file = None
                metadata = {METADATA_ROOT: describe(self._parts, self._offers)}
                draft = self._folder / f".{METADATA}.next"
                try:
                    draft.write_text(yaml.safe_dump(metadata, sort_keys=False), encoding="utf-8")
                    draft.replace(self._folder / METADATA)
                finally:
                    draft.unlink(missing_ok=True)

    def _next_file(self) -> "_McapFile":
        self._parts.append(Part(f"{self._folder.name}_{len(self._parts)}.mcap"))
        return _McapFile(self._folder, self._parts[-1])

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._failure(error) from error

    def _failure(self, error: OSError) -> BagError:
        if self._file is not None:
            self._file.abandon()
            self._file = None
        return BagError(f"cannot write the bag {self._folder}: {error.strerror}")


class _McapFile:
    """Each flush ends the file with a footer and no index; the next write covers that footer."""

    def __init__(self, folder: Path, part: Part) -> None:
        self.flushes = 0
        self._path, self._part = folder / part.name, part
        self._ids: dict[Channel, int] = {}
        self._pending = False
        self._flushed_size = 0
        self._stream = self._path.open("xb")
        try:
            self._writer = Writer(self._stream, enable_data_crcs=True)
            self._writer.start(profile="ros2")
            # From this, `ros2 bag` knows the version of the QoS text when it has only the file.
            metadata = yaml.safe_dump(describe([part], {}), sort_keys=False)
            self._writer.add_metadata("rosbag2", {"serialized_metadata": metadata})
            self._seal()
        except OSError:
            self.abandon()
            raise

    def write(self, channel: Channel, offer: Offer, data: bytes, time: int) -> None:
        if channel not in self._ids:
            self._ids[channel] = self._register(channel, offer)
        self._writer.add_message(self._ids[channel], time, data, time)
        part, self._pending = self._part, True
        part.start, part.end = part.start or time, time
        part.counts[channel.topic] += 1

    def flush(self) -> None:
        if self._pending:
            self._seal()
            self.flushes, self._pending = self.flushes + 1, False

    def finish(self) -> None:
        self.flush()
        self._writer.finish()  # type: ignore[no-untyped-call]
        self._stream.close()

    def abandon(self) -> None:
        """Go back to the last flush. That needs no new space on the disk."""
        with suppress(OSError):
            self._stream.close()
        with suppress(OSError):
            if not self._flushed_size:
                self._path.unlink()
                return
            with self._path.open("r+b") as stream:
                stream.seek(self._flushed_size)
                stream.write(_bare_ending())
                stream.truncate()

    def _register(self, channel: Channel, offer: Offer) -> int:
        name = channel.type_name
        schema = self._writer.register_schema(name, "ros2msg", definition(name).encode())
        metadata = {
            "offered_qos_profiles": _qos_text(offer),
            "topic_type_hash": type_hash(name),
        }
        return self._writer.register_channel(channel.topic, "cdr", schema, metadata)

    def _seal(self) -> None:
        self._writer.flush()  # type: ignore[no-untyped-call]
        size = self._stream.tell()
        self._stream.write(_bare_ending())
        self._stream.flush()
        self._flushed_size = self._stream.seek(size)


@cache
def _qos_text(offer: Offer) -> str:
    return yaml.safe_dump(qos_profiles(offer), sort_keys=False)


def _bare_ending() -> bytes:
    builder = RecordBuilder()
    DataEnd(0).write(builder)
    Footer(summary_start=0, summary_offset_start=0, summary_crc=0).write(builder)
    ending: bytes = builder.end()  # type: ignore[no-untyped-call]
    return ending + MCAP0_MAGIC

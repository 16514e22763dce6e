"""Finds the files of a bag, and reads them in order."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import yaml

from rit_cbf_recording.bags.metadata import FORMAT_KEY, FORMAT_VERSION
from rit_cbf_recording.bags.storage import Wanted, read_file
from rit_cbf_recording.bags.values import METADATA, METADATA_ROOT, BagError, Channel, Record

BAG_FOLDER = "bag"
"""The bag's name within a run folder."""

_ENDINGS = ".mcap", ".db3", ".mcap.zstd", ".db3.zstd"


@dataclass(frozen=True)
class Bag:
    """The wanted messages of a bag. It is `cut_short` if its recorder never closed it."""

    path: Path
    records: list[Record]
    cut_short: bool


def find_bag(path: Path) -> Path | None:
    """The bag that `path` is, or that it holds as a run folder."""
    if path.is_file() and path.name != METADATA:
        return path
    folder = path.parent if path.is_file() else path
    if (folder / BAG_FOLDER).is_dir():
        return folder / BAG_FOLDER
    return folder if (folder / METADATA).exists() or _files(folder) else None


def read_bag(path: Path, wanted: Wanted = lambda _: True) -> Bag:
    """Read a bag's folder, one of its files, or a run folder's bag.

    Raises:
        BagError: there is no bag, or it is damaged.
    """
    bag = find_bag(path)
    if bag is None:
        cause = "it holds no .mcap or .db3 file" if path.exists() else "there is no such path"
        raise BagError(f"{path} is not a bag: {cause}")
    closed = (bag / METADATA).exists()
    files, promised = _listing(bag) if closed else ([bag] if bag.is_file() else _files(bag), {})
    records: list[Record] = []
    cut_off = False
    for file in files:
        found, cut_off = read_file(file, wanted)
        if cut_off and (closed or file != files[-1]):
            raise BagError(f"{file} is damaged: its end is missing")
        records += found
    counts = Counter(record.channel.topic for record in records)
    for channel, count in promised.items():
        if wanted(channel) and counts[channel.topic] < count:
            raise BagError(
                f"{bag} is damaged: its {METADATA} counts {count} messages on {channel.topic}, "
                f"and its files hold {counts[channel.topic]}"
            )
    return Bag(bag, records, cut_off or (bag.is_dir() and not closed))


def _files(folder: Path) -> list[Path]:
    """The storage files by number. One that was being compressed is there twice."""
    names = {path.name for path in folder.glob("*") if path.name.endswith(_ENDINGS)}
    names -= {f"{name}.zstd" for name in names}
    order = sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))
    return [folder / name for name in order]


def _listing(folder: Path) -> tuple[list[Path], dict[Channel, int]]:
    """The files, and the number of messages on each topic, that the metadata promises."""
    path = folder / METADATA
    try:
        metadata = yaml.safe_load(path.read_bytes())[METADATA_ROOT]
        # Before version 4 the paths began with the folder's name.
        files = [folder / Path(name).name for name in metadata["relative_file_paths"]]
        promised = {
            Channel(str(topic["name"]), str(topic["type"])): int(entry["message_count"])
            for entry in metadata["topics_with_message_count"]
            for topic in [entry["topic_metadata"]]
        }
        version = int((metadata.get("custom_data") or {}).get(FORMAT_KEY, 1))
    except OSError as error:
        raise BagError(f"cannot read {path}: {error.strerror}") from error
    except (yaml.YAMLError, LookupError, TypeError, ValueError, AttributeError) as error:
        raise BagError(
            f"{path} is not rosbag2 metadata; without that file, the messages can still be read"
        ) from error
    if version > FORMAT_VERSION:
        raise BagError(
            f"{folder} has format {version}, and this rit-cbf reads {FORMAT_VERSION}; "
            "use the version that wrote it"
        )
    return files, promised

"""Bags as other recorders write them, and damaged ones."""

import random
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from bag_files import entries, write_bag
from rit_cbf_recording.bags.flights import read_recording
from rit_cbf_recording.bags.reader import read_bag
from rit_cbf_recording.bags.values import BagError

FROZEN = Path(__file__).parents[2] / "samples/bag_format_1"
MESSAGES = entries(FROZEN)


def contents(path):
    return [(each.channel.topic, each.data) for each in read_bag(path).records]


@pytest.fixture
def bag(tmp_path):
    return Path(shutil.copytree(FROZEN, tmp_path / "bag"))


def test_the_frozen_bag_of_format_1_opens():
    recording = read_recording(FROZEN)
    (life,) = recording.lives
    assert [step.decision.time for step in life.steps] == [n * 100_000_000 for n in range(21)]
    assert sum(step.decision.command is not None for step in life.steps) == 21
    assert "name: table" in life.scenario
    assert recording.verdict.safe
    assert not recording.flaws
    assert not any(step.gap for step in life.steps)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"compression": "storage"},
        {"compression": "file", "files": 3},
        {"files": 12},
        {"storage": "sqlite3"},
        {"storage": "sqlite3", "definitions": False, "files": 2},
        {"storage": "sqlite3", "compression": "file"},
        {"storage": "sqlite3", "compression": "message", "files": 2},
    ],
    ids=str,
)
def test_each_storage_gives_the_same_messages_with_or_without_metadata(tmp_path, options):
    bag = write_bag(tmp_path / "bag", MESSAGES, **options)
    expected = [(entry.topic, entry.data) for entry in MESSAGES]
    assert contents(bag) == contents(bag / "metadata.yaml") == contents(tmp_path) == expected
    assert len(read_recording(bag).lives[0].steps) == 21
    (bag / "metadata.yaml").unlink()
    assert contents(bag) == expected
    first = contents(next(bag.glob("bag_0.*")))
    assert first == expected[: len(first)] != []


def test_the_log_of_a_killed_sqlite_recorder_is_read_too(tmp_path):
    bag = write_bag(tmp_path / "open", MESSAGES, storage="sqlite3")
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute(
            "INSERT INTO messages SELECT NULL, topic_id, timestamp, data FROM messages"
        )
        database.commit()
        killed = shutil.copytree(bag, tmp_path / "killed ?#")
    assert len(contents(killed)) == 2 * len(MESSAGES)


def test_a_file_that_is_cut_anywhere_gives_its_first_messages(bag):
    (bag / "metadata.yaml").unlink()
    file, counts = bag / "bag_0.mcap", set()
    whole, expected = file.read_bytes(), contents(bag)
    for size in [0, *range(8, len(whole), 97)]:
        file.write_bytes(whole[:size])
        found = contents(bag)
        assert found == expected[: len(found)]
        assert read_bag(file).cut_short
        counts.add(len(found))
    assert {0, len(expected)} <= counts


@pytest.mark.slow
def test_a_flipped_bit_is_an_error_or_harmless(bag):
    file, generator = bag / "bag_0.mcap", random.Random(1)
    whole, expected, errors = file.read_bytes(), contents(bag), 0
    for _ in range(200):
        damaged = bytearray(whole)
        damaged[generator.randrange(len(whole))] ^= 1 << generator.randrange(8)
        file.write_bytes(damaged)
        try:
            assert contents(bag) == expected
        except BagError:
            errors += 1
    assert errors >= 195


@pytest.mark.parametrize("options", [{}, {"storage": "sqlite3"}, {"compression": "file"}], ids=str)
def test_a_closed_bag_that_has_lost_its_end_is_damaged(tmp_path, options):
    file = next(write_bag(tmp_path / "bag", MESSAGES, **options).glob("bag_0.*"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(BagError, match=f"{file.name} is damaged"):
        read_bag(file.parent)


def test_messages_that_the_metadata_counts_must_be_there(tmp_path):
    bag = write_bag(tmp_path / "bag", MESSAGES, storage="sqlite3")
    with closing(sqlite3.connect(bag / "bag_0.db3")) as database:
        database.execute("DELETE FROM messages WHERE id > 100")
        database.commit()
    with pytest.raises(BagError, match=r"metadata\.yaml counts"):
        read_bag(bag)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("metadata.yaml", "", "is not rosbag2 metadata"),
        ("metadata.yaml", "a: [", "is not rosbag2 metadata"),
        ("bag_0.mcap", "", "its end is missing"),
        ("bag_0.mcap", "#ROSBAG V2.0\n", "is not a rosbag2 file"),
        ("bag_0.mcap", None, "No such file"),
    ],
)
def test_a_bad_file_is_named(bag, name, content, words):
    (bag / name).unlink()
    if content is not None:
        (bag / name).write_text(content)
    with pytest.raises(BagError, match=f"{name}.*{words}"):
        read_bag(bag)


def test_a_newer_format_is_refused(bag):
    text = (bag / "metadata.yaml").read_text()
    (bag / "metadata.yaml").write_text(text.replace("format_version: '1'", "format_version: '2'"))
    with pytest.raises(BagError, match="has format 2"):
        read_bag(bag)

"""The mcap library writes a bag; rosbags, which shares no code with it, reads it here."""

import gc
import os
import resource
import signal
import tracemalloc
from contextlib import contextmanager

import pytest
import yaml
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import Reader

from bag_files import entries
from rit_cbf_recording.bags.definitions import definition, typestore
from rit_cbf_recording.bags.metadata import Offer
from rit_cbf_recording.bags.reader import read_bag
from rit_cbf_recording.bags.values import BagError, Channel
from rit_cbf_recording.bags.writer import BagWriter
from rit_cbf_ros import topics

ORIGIN = Channel("/origin", topics.ORIGIN.type_name)


def origin(number):
    types = typestore().types
    message = types[ORIGIN.type_name](types["builtin_interfaces/msg/Time"](number, 0), 1.0)
    return bytes(typestore().serialize_cdr(message, ORIGIN.type_name))


def started(folder, **options):
    writer = BagWriter(folder, **options)
    writer.declare(ORIGIN, Offer(1, latched=True))
    return writer


def write(writer, numbers):
    for number in numbers:
        writer.write(ORIGIN, origin(number), 1000 + number)
    writer.flush()


@contextmanager
def files_limited_to(size):
    """This fails a write as a full disk does, and needs no mount."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def test_a_reader_that_knows_none_of_our_types_decodes_the_messages(tmp_path):
    writer = started(tmp_path / "bag")
    write(writer, range(5))
    writer.close()
    with AnyReader([tmp_path / "bag"]) as reader:
        read = [reader.deserialize(data, c.msgtype).stamp.sec for c, _, data in reader.messages()]
        (qos,) = reader.connections[0].ext.offered_qos_profiles
    assert read == [0, 1, 2, 3, 4]
    assert (qos.durability.name, qos.reliability.name) == ("TRANSIENT_LOCAL", "RELIABLE")


def test_the_metadata_has_each_key_that_jazzy_requires(tmp_path):
    writer = started(tmp_path / "bag")
    write(writer, range(5))
    writer.close()
    text = (tmp_path / "bag/metadata.yaml").read_text()
    metadata = yaml.safe_load(text)["rosbag2_bagfile_information"]
    (entry,) = metadata.pop("topics_with_message_count")
    extent = {
        "starting_time": {"nanoseconds_since_epoch": 1000},
        "duration": {"nanoseconds": 4},
        "message_count": 5,
    }
    assert metadata == {
        "version": 9,
        "storage_identifier": "mcap",
        **extent,
        "compression_format": "",
        "compression_mode": "",
        "relative_file_paths": ["bag_0.mcap"],
        "files": [{"path": "bag_0.mcap", **extent}],
        "custom_data": {"rit_cbf_format_version": "1"},
        "ros_distro": os.environ.get("ROS_DISTRO", ""),
    }
    assert entry["message_count"] == 5
    assert entry["topic_metadata"]["type_description_hash"].startswith("RIHS01_")


def test_definitions_keep_the_comments_that_give_the_units():
    text = definition(topics.STATUS.type_name)
    assert "MSG: rit_cbf_msgs/Estimate\n# The observer's state" in text
    assert "MSG: geometry_msgs/Point\n" in text


def test_a_clock_that_steps_back_does_not_reorder_the_messages(tmp_path):
    writer = started(tmp_path / "bag")
    write(writer, [5, 5, 1, 9])
    writer.close()
    assert [entry.message.stamp.sec for entry in entries(tmp_path / "bag")] == [5, 5, 1, 9]


def test_after_each_flush_the_open_file_is_a_whole_mcap_file(tmp_path):
    writer = started(tmp_path / "bag")
    for count in (3, 6):
        write(writer, range(count - 3, count))
        with Reader(tmp_path / "bag/bag_0.mcap") as reader:
            assert len(list(reader.messages())) == count
        bag = read_bag(tmp_path / "bag")
        assert (len(bag.records), bag.cut_short) == (count, True)
    writer.close()
    assert not read_bag(tmp_path / "bag").cut_short


def test_a_long_recording_is_split_and_its_memory_stays_flat(tmp_path):
    writer = started(tmp_path / "bag", flushes_per_file=100)

    def held(numbers):
        """What the writer and its library hold; the test's process allocates other things too."""
        for number in numbers:
            write(writer, [number])
        gc.collect()
        ours = [tracemalloc.Filter(True, name) for name in ("*/mcap/*", "*/rit_cbf_tools/*")]
        return sum(trace.size for trace in tracemalloc.take_snapshot().filter_traces(ours).traces)

    write(writer, [0])
    tracemalloc.start()
    try:
        early, late = held(range(1, 199)), held(range(199, 1199))
    finally:
        tracemalloc.stop()
    write(writer, [1199])
    writer.close()
    assert late < 1.5 * early
    assert [entry.message.stamp.sec for entry in entries(tmp_path / "bag")] == list(range(1200))
    (tmp_path / "bag/metadata.yaml").unlink()
    assert [each.time - 1000 for each in read_bag(tmp_path / "bag").records] == list(range(1200))


@pytest.mark.parametrize("room", [0, 60, 2000])
def test_a_full_disk_is_named_and_keeps_what_was_flushed(tmp_path, room):
    writer = started(tmp_path / "bag")
    write(writer, range(10))
    file = tmp_path / "bag/bag_0.mcap"
    with (
        files_limited_to(file.stat().st_size + room),
        pytest.raises(BagError, match=r"cannot write the bag .*bag: File too large"),
    ):
        write(writer, range(10, 2000))
    writer.close()
    assert len(entries(file)) == 10
    assert read_bag(tmp_path / "bag").cut_short


def test_a_disk_that_fills_up_at_the_index_keeps_every_message(tmp_path):
    writer = started(tmp_path / "bag")
    write(writer, range(10))
    file = tmp_path / "bag/bag_0.mcap"
    with files_limited_to(file.stat().st_size), pytest.raises(BagError):
        writer.close()
    assert len(entries(file)) == 10


def test_an_existing_bag_is_not_overwritten(tmp_path):
    started(tmp_path / "bag").close()
    with pytest.raises(BagError, match="File exists"):
        BagWriter(tmp_path / "bag")

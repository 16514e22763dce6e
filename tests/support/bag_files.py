"""Makes bags for tests: flown in this process, or rewritten as other recorders would write them."""

import sqlite3
from contextlib import closing
from dataclasses import dataclass, replace

import yaml
from rosbags import rosbag2

from orbit_sim.plant import Plant
from rit_cbf.model.timers import SECOND, nanoseconds
from rit_cbf.scenario import flag_overrides, load_scenario
from rit_cbf_recording.bags.definitions import typestore
from rit_cbf_recording.bags.metadata import Offer
from rit_cbf_recording.bags.values import Channel
from rit_cbf_recording.bags.writer import BagWriter
from rit_cbf_recording.escape_sampler import EscapeSampler
from rit_cbf_ros import topics
from rit_cbf_ros.inbox import identify
from rit_cbf_tools.workspace import load_messages
from ros_flights import TABLE

ORIGIN = 1_700_000_000 * SECOND + 123_456_789


def fly_into_bag(folder, *sets, source=TABLE, restart=None, late=None, proposals=(), truth=True):
    """Record a flight with no DDS.

    At `restart` seconds a new controller takes over, and the command decided at `late` is withheld.
    """
    load_messages()
    from rclpy.serialization import serialize_message

    from rit_cbf_msgs import msg
    from rit_cbf_ros import encode

    scenario = load_scenario(source, flag_overrides(sets=["duration=6", *sets]))
    plant, encoder = Plant(scenario), encode.Encoder(scenario.mission, ORIGIN)
    writer, escapes = BagWriter(folder), EscapeSampler(scenario.duration)

    def record(topic, message):
        channel = Channel(f"/{topic.name}", topic.type_name)
        writer.declare(channel, Offer(topic.depth, latched=topic.latched))
        writer.write(channel, serialize_message(message), ORIGIN + time)

    for time in range(0, plant.last_sample + 1, scenario.timers.sample_period):
        if time in (0, nanoseconds(restart or 0)):
            controller, sequence = scenario.controller(restarted=time > 0), 0
            origin = msg.Origin(stamp=encode.stamp(ORIGIN))
            record(topics.ORIGIN, origin)
            flight = msg.Flight(scenario=scenario.to_yaml(), origin=origin, restarted=time > 0)
            record(topics.FLIGHT, flight)
        names = []
        for event in [*plant.advance(time), *(each for each in proposals if each.time == time)]:
            topic, message = encoder.event(event)
            record(topic, message)
            names.append(identify(topic.name, message))
            controller.handle(event)
        decision = controller.step(time)
        if withheld := late is not None and time == nanoseconds(late):
            decision = controller.withhold(decision)
        elif decision.command:
            plant.submit(decision.command)
            impulsive = scenario.mission.actuator.impulsive
            record(topics.command_topic(impulsive), encoder.command(decision.command))
        inputs = encode.input_ids(names)
        status = encoder.status(decision, sequence=sequence, inputs=inputs, withheld=withheld)
        record(topics.ASSURANCE, encoder.assurance(decision, sequence, escapes.take(decision)))
        record(topics.OUTLOOK, encoder.outlook(decision, sequence))
        record(topics.STATUS, status)
        sequence += 1
        if truth and plant.truth().bodies:
            record(topics.TRUE_BODIES, encoder.bodies(time, plant.truth().bodies))
        if truth:
            record(topics.TRUTH, encoder.odometry(time, plant.truth().state, "chaser"))
        if time % SECOND == 0:
            writer.flush()
    if truth:
        verdict = plant.verdict()
        ending = msg.Verdict(stamp=encoder.stamp(time), complete=True, details=verdict.to_json())
        record(topics.VERDICT, ending)
    writer.close()
    return folder


@dataclass(frozen=True)
class Entry:
    """A message as rosbags, which shares no code with our writer, reads it."""

    topic: str
    type_name: str
    time: int
    data: bytes

    @property
    def message(self):
        return typestore().deserialize_cdr(self.data, self.type_name)

    def holding(self, message):
        return replace(self, data=bytes(typestore().serialize_cdr(message, self.type_name)))


def entries(bag):
    with rosbag2.Reader(bag) as reader:
        return [Entry(c.topic, c.msgtype, time, bytes(data)) for c, time, data in reader.messages()]


def on(found, topic):
    return [entry for entry in found if entry.topic == topic]


def edited(found, topic, index, change):
    """The entries, after `change` has been applied to one message of a topic."""
    target = on(found, topic)[index]
    message = target.message
    change(message)
    return [entry.holding(message) if entry is target else entry for entry in found]


def moved(found, namespace):
    return [replace(entry, topic=namespace + entry.topic) for entry in found]


def write_bag(folder, found, *, storage="mcap", compression=None, files=1, definitions=True):
    """Write entries with rosbags, in their order."""
    size = max(-(-len(found) // files), 1)
    metadata = None
    for number in range(files):
        part = folder if number == 0 else folder.with_name(f"{folder.name}_part{number}")
        _write_file(part, found[number * size : (number + 1) * size], storage, compression)
        own = yaml.safe_load((part / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
        (name,) = own["relative_file_paths"]
        renamed = f"{folder.name}_{number}.{name.partition('.')[2]}"
        (part / name).rename(folder / renamed)
        if not definitions:
            with closing(sqlite3.connect(folder / renamed)) as database:
                database.execute("DROP TABLE message_definitions")
        metadata = metadata or own | {"relative_file_paths": []}
        metadata["relative_file_paths"].append(renamed)
    (folder / "metadata.yaml").write_text(yaml.safe_dump({"rosbag2_bagfile_information": metadata}))
    return folder


def _write_file(folder, found, storage, compression):
    writer = rosbag2.Writer(
        folder, version=9, storage_plugin=rosbag2.StoragePlugin[storage.upper()]
    )
    if compression:
        mode = rosbag2.CompressionMode[compression.upper()]
        writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    with writer:
        connections = {}
        for entry in found:
            if entry.topic not in connections:
                connections[entry.topic] = writer.add_connection(
                    entry.topic, entry.type_name, typestore=typestore()
                )
            writer.write(connections[entry.topic], entry.time, entry.data)

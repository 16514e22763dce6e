"""Message definitions, type hashes and CDR decoding, without ROS."""

from functools import cache
from typing import Any

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from rit_cbf_recording.bags.values import Record
from rit_cbf_ros.topics import MESSAGE_SOURCES

_PACKAGE = "rit_cbf_msgs"
_NEXT_TYPE = "=" * 80 + "\nMSG: "


@cache
def _own_sources() -> dict[str, str]:
    files = sorted(MESSAGE_SOURCES.glob("msg/*.msg"))
    return {f"{_PACKAGE}/msg/{file.stem}": file.read_text(encoding="utf-8") for file in files}


@cache
def typestore() -> Typestore:
    """Our messages and the standard ones. Those that we use are the same in Jazzy and Kilted."""
    store = get_typestore(Stores.ROS2_JAZZY)
    parsed = (get_types_from_msg(text, name) for name, text in _own_sources().items())
    store.register({name: fields for types in parsed for name, fields in types.items()})
    return store


def definition(type_name: str) -> str:
    """A type with all that it holds, as ros2msg. Ours keep their comments, and so their units."""
    sources = _own_sources()
    top, *nested = typestore().generate_msgdef(type_name, ros_version=2)[0].split(_NEXT_TYPE)
    sections = [sources.get(type_name, top)]
    for section in nested:
        name, _, fields = section.partition("\n")
        sections.append(f"{name}\n{sources.get(name.replace('/', '/msg/'), fields)}")
    return _NEXT_TYPE.join(sections)


def type_hash(type_name: str) -> str:
    """The RIHS01 hash by which ROS 2 tells versions of a type apart."""
    return typestore().hash_rihs01(type_name)


def deserialise(record: Record) -> Any:
    """A message, read by the bag's own definition if it has one, so that old bags stay readable."""
    channel = record.channel
    store = _embedded(channel.type_name, channel.definition) if channel.definition else typestore()
    return store.deserialize_cdr(record.data, channel.type_name)


@cache
def _embedded(type_name: str, text: str) -> Typestore:
    store = get_typestore(Stores.EMPTY)
    # Some writers leave the definitions of the two time types out.
    times = {name: fields for name, fields in typestore().fielddefs.items() if "builtin_" in name}
    store.register(times | get_types_from_msg(text, type_name))
    return store

"""What the writer and the readers of a bag have in common."""

from dataclasses import dataclass

from rit_cbf_recording.errors import InputError

METADATA = "metadata.yaml"
METADATA_ROOT = "rosbag2_bagfile_information"


class BagError(InputError):
    """A bag cannot be written, read or used."""


@dataclass(frozen=True)
class Channel:
    """A topic of a bag, by its full name. `definition` is ros2msg text, or empty if not known."""

    topic: str
    type_name: str
    definition: str = ""


@dataclass(frozen=True, slots=True)
class Record:
    """One message in CDR, with the time at which it was recorded (ns)."""

    channel: Channel
    time: int
    data: bytes

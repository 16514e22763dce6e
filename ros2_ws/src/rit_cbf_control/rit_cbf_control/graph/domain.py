"""A ROS 2 domain on this machine that nobody else is using."""

import random
import socket
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from rit_cbf_recording.errors import InputError

_DOMAINS = range(1, 102)  # Higher ones run into Linux's ephemeral ports.
_FIRST_PORT, _PORTS = 7400, 250
_REACHING_OUT = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY")


@contextmanager
def private_domain() -> Iterator[int]:
    """Claim a domain for as long as the block runs.

    The claim is the TCP port with the number of the domain's first UDP port, so it ends with the
    process. A domain whose first participant's UDP port is taken holds somebody's nodes.
    """
    for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        port = _FIRST_PORT + _PORTS * domain
        with socket.socket() as claim:
            try:
                claim.bind(("127.0.0.1", port))
                with socket.socket(type=socket.SOCK_DGRAM) as participant:
                    participant.bind(("127.0.0.1", port + 10))
            except OSError:
                continue
            yield domain
            return
    raise InputError("no ROS 2 domain from 1 to 101 is free; name one with --domain")


def on_loopback(environment: Mapping[str, str], domain: int) -> dict[str, str]:
    """An environment in which discovery keeps to this machine and this domain."""
    kept = {name: value for name, value in environment.items() if name not in _REACHING_OUT}
    return kept | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DOMAIN_ID": str(domain)}

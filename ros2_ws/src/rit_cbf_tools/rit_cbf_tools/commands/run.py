"""`rit-cbf run`: fly a scenario as ROS 2 nodes, each in a process of its own."""

import argparse
import sys
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

from rit_cbf_control.graph.description import add_graph_arguments, simulated_graph
from rit_cbf_control.graph.domain import on_loopback, private_domain
from rit_cbf_control.graph.supervisor import supervise
from rit_cbf_recording.errors import InputError
from rit_cbf_ros.clock import ClockMode
from rit_cbf_tools.workspace import WorkspaceError, ensure_messages

_LAST_DOMAIN = 232


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The scenario, its changes, the folder and the graph."""
    add_graph_arguments(parser, ClockMode.LOCKSTEP)
    parser.add_argument(
        "--domain",
        metavar="N",
        type=int,
        help="the ROS_DOMAIN_ID, to let other nodes on this machine join; by default an unused one",
    )


def main(args: argparse.Namespace) -> int:
    """Fly. The recorder shows the progress and prints the verdict."""
    if args.domain is not None and not 0 <= args.domain <= _LAST_DOMAIN:
        raise InputError(f"--domain is {args.domain}; give a number from 0 to {_LAST_DOMAIN}")
    if args.domain is None and args.clock == ClockMode.EXTERNAL:
        raise InputError(
            "--clock external needs --domain N, the domain that /clock is published in"
        )
    try:
        environment = ensure_messages()
    except WorkspaceError as error:
        raise InputError(str(error)) from error
    claim = private_domain() if args.domain is None else nullcontext(args.domain)
    with claim as domain, TemporaryDirectory(prefix="rit-cbf-") as scratch:
        processes = simulated_graph(args, Path(scratch), record=True)
        outcome = supervise(processes, on_loopback(environment, domain))
    if outcome.failure or outcome.interrupted:
        print(f"rit-cbf run: {outcome.failure or 'interrupted'}", file=sys.stderr)
    return outcome.status

"""The flags of the commands that read a bag."""

import argparse

from rit_cbf_ros.clock import parse_origin
from rit_cbf_ros.process import NodeError


def add_bag_arguments(parser: argparse.ArgumentParser) -> None:
    """--namespace, --scenario, --origin (parsed to nanoseconds) and --trust-code."""
    add = parser.add_argument
    add(
        "--namespace",
        metavar="NAME",
        help="which spacecraft, if the bag holds several; replay takes each by default",
    )
    add(
        "--scenario",
        metavar="SCENARIO",
        help="a file or bundled name, in place of the bag's own; one without `flight` needs it",
    )
    add(
        "--origin",
        metavar="S",
        type=_origin,
        help="the stamp of t = 0, if the bag lacks it; by default the first decision's",
    )
    add("--trust-code", action="store_true", help="run Python code that the recording names")


def _origin(text: str) -> int:
    try:
        return parse_origin(text)
    except NodeError as error:
        raise argparse.ArgumentTypeError(str(error)) from error

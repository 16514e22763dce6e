"""The `rit-cbf` command. Only the subcommand that is asked for is imported."""

import argparse
import difflib
import importlib
import io
import os
import sys
from collections.abc import Sequence

from rit_cbf_recording.errors import InputError

COMMANDS = {
    "init": "write a commented scenario to start from",
    "run": "fly a scenario as ROS 2 nodes, each in a process of its own",
    "simulate": "fly a scenario in this process, without ROS",
    "campaign": "fly a scenario many times, with dispersed seeds and starts",
    "replay": "feed a recording to a fresh controller, and compare the commands",
    "certify": "find how long a scenario may go between fixes, before anything flies",
    "report": "make the page or the figures of a run, a bag or a campaign",
    "check": "validate a scenario, say what would make it assured, and what its model leaves out",
    "schema": "print the JSON Schema of a scenario, for an editor",
    "export": "write a run's trajectory as a CCSDS OEM file",
}

_EXIT_STATUS = "exit status: 0 safe and guaranteed, 1 ran but not both, 2 bad input or set-up"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one subcommand, and return its exit status."""
    # The matrices are tiny, so further threads of linear algebra would only spin.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        return _run(list(sys.argv[1:] if arguments is None else arguments))
    except KeyboardInterrupt:
        print("rit-cbf: interrupted", file=sys.stderr)
        return 1


def _run(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="rit-cbf",
        description="A safety filter for spacecraft with rare navigation fixes.",
        epilog=_EXIT_STATUS,
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    parsers = {
        name: commands.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.")
        for name, text in COMMANDS.items()
    }
    name = arguments[0] if arguments else ""
    if name not in COMMANDS:
        for close in difflib.get_close_matches(name, COMMANDS, 1):
            parser.error(f"there is no command {name!r}; did you mean {close!r}?")
        if parser.parse_args(arguments).version:
            from rit_cbf_recording.versions import versions

            print(f"rit-cbf {versions()['rit-cbf']}")
            return 0
        parser.print_help(sys.stderr)
        return 2

    from rit_cbf.scenario import ScenarioError

    try:
        module = importlib.import_module(f"rit_cbf_tools.commands.{name}")
        module.add_arguments(parsers[name])
        status: int = module.main(parsers[name].parse_args(arguments[1:]))
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, ScenarioError, OSError) as error:
        print(f"rit-cbf {name}: {error}", file=sys.stderr)
        return 2
    return status


if __name__ == "__main__":
    sys.exit(main())

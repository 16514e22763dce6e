"""The flags that `run`, `simulate` and `campaign` share."""

import argparse
from collections.abc import Mapping
from pathlib import Path

from rit_cbf.scenario import (
    Fleet,
    Scenario,
    bundled_names,
    flag_overrides,
    load_fleet,
    load_scenario,
)
from rit_cbf.scenario.fleet import is_fleet
from rit_cbf_recording.change_flags import add_change_arguments


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    """SCENARIO, and the flags that change it."""
    add = parser.add_argument
    add("scenario", metavar="SCENARIO", help=f"a YAML file, or one of {', '.join(bundled_names())}")
    add("--seed", metavar="N", type=int, help="the seed of every random error")
    add("--duration", metavar="S", help="how long to fly: seconds, or with a unit, as in '2 h'")
    add(
        "--measurement-interval",
        metavar="S",
        help="the longest time between fixes, T_M; timers that the scenario ties to it follow",
    )
    add(
        "--disturbance",
        choices=("random", "adversarial"),
        help="adversarial holds every error at its bound, in the direction that hurts most",
    )
    add_change_arguments(parser, "change any key of the scenario, as in actuator.limit=5")


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    """--out and --force."""
    add = parser.add_argument
    add("--out", metavar="DIR", type=Path, help="where to write; by default a new folder in runs/")
    add("--force", action="store_true", help="replace the results that DIR already holds")


def overrides_from(args: argparse.Namespace) -> Mapping[str, object]:
    """The changes to the scenario that the flags ask for, by dotted key."""
    return flag_overrides(
        seed=args.seed,
        duration=args.duration,
        measurement_interval=args.measurement_interval,
        disturbance=args.disturbance,
        guidance=args.guidance,
        tube=args.tube,
        sets=args.sets,
    )


def fleet_from(args: argparse.Namespace) -> Fleet | None:
    """The fleet that the command line names, with its changes; None if it names no fleet."""
    overrides = overrides_from(args)
    return load_fleet(args.scenario, overrides) if is_fleet(args.scenario, overrides) else None


def scenario_from(args: argparse.Namespace) -> Scenario:
    """The scenario that the command line names, with its changes."""
    return load_scenario(args.scenario, overrides_from(args))

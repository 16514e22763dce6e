"""`rit-cbf campaign`: fly a scenario many times, and count what goes wrong."""

import argparse
import signal
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from rit_cbf_control.graph.flags import add_output_arguments, add_scenario_arguments, overrides_from
from rit_cbf_recording.errors import InputError
from rit_cbf_recording.report.document import Report
from rit_cbf_recording.report.hook import add_page
from rit_cbf_recording.run_folder import prepare_folder
from rit_cbf_tools.campaign.cluster import connect, fly_on_cluster
from rit_cbf_tools.campaign.conduct import Workers, conduct
from rit_cbf_tools.campaign.folder import CampaignFolder
from rit_cbf_tools.campaign.local import fly_locally, usable_cores
from rit_cbf_tools.campaign.plan import Plan, parse_sweeps, sweep_points
from rit_cbf_tools.campaign.summary import summary_text

_MOST_WORKERS = 512


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The scenario, its changes, the folder, the runs and who flies them."""
    add_scenario_arguments(parser)
    add_output_arguments(parser)
    parser.epilog = "The same command with the same --out resumes a campaign, or extends it."
    add = parser.add_argument_group("campaign", conflict_handler="resolve").add_argument
    add(
        "--runs",
        metavar="N",
        type=int,
        required=True,
        help="seeds to fly at each sweep point, counting up from --seed or the scenario's",
    )
    add(
        "--disturbance",
        choices=("random", "adversarial", "mixed"),
        help="adversarial holds every error at its bound; mixed alternates, half of each",
    )
    add(
        "--sweep",
        metavar="KEY=A,B,C",
        action="append",
        default=[],
        help="fly each of these values of a key; several sweeps give every combination, up to 1000",
    )
    add(
        "--no-dispersion",
        action="store_true",
        help="start every run at the scenario's own state, exactly as simulate --seed N does",
    )
    add("--keep-runs", action="store_true", help="write the run folder of every run, in flights/")
    add(
        "--workers",
        metavar="N",
        type=int,
        help="local processes, each with one BLAS thread; by default one for each core",
    )
    add("--scheduler", metavar="ADDRESS", help="fly on the Dask cluster at this address instead")


def main(args: argparse.Namespace) -> int:
    """Fly what is left to fly, and print the verdict."""
    plan = _plan(args)
    with ExitStack() as stack:
        workers = _workers(args, stack)
        path = args.out or prepare_folder(None, f"{plan.points[0].scenario.name}-campaign")
        folder = CampaignFolder(path, plan.settings())
        stack.enter_context(folder.claimed(force=args.force))
        for number in signal.SIGINT, signal.SIGTERM:
            stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        summary = conduct(plan, folder, workers)
        add_page(path, lambda: _report(path))
    print(summary_text(summary, path))
    return 0 if summary["complete"] and not summary["failed"] else 1


def _plan(args: argparse.Namespace) -> Plan:
    if args.runs < 1:
        raise InputError(f"--runs is {args.runs}; give 1 or more")
    overrides, mixed = dict(overrides_from(args)), args.disturbance == "mixed"
    if mixed:
        overrides["plant.disturbance"] = "random"
    points = sweep_points(args.scenario, overrides, parse_sweeps(args.sweep))
    plan = Plan(points, args.runs, mixed, disperse=not args.no_dispersion, keep=args.keep_runs)
    if plan.job(plan.runs - 1).seed >= 2**63:
        raise InputError("the last run's seed would pass 2**63 - 1; lower --seed or --runs")
    return plan


def _workers(args: argparse.Namespace, stack: ExitStack) -> Workers:
    if args.scheduler is not None:
        if args.workers is not None:
            raise InputError("--workers counts local processes; leave it out with --scheduler")
        return partial(fly_on_cluster, client=stack.enter_context(connect(args.scheduler)))
    if args.workers is not None and not 1 <= args.workers <= _MOST_WORKERS:
        raise InputError(f"--workers is {args.workers}; give a number from 1 to {_MOST_WORKERS}")
    return partial(fly_locally, workers=args.workers or usable_cores())


def _report(path: Path) -> Report:
    from rit_cbf_tools.campaign.report import campaign_report

    return campaign_report(path)

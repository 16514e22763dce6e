import tracemalloc
from contextlib import closing

import numpy as np
import pytest
from scipy.stats import binom

from rit_cbf_tools.campaign.conduct import conduct
from rit_cbf_tools.campaign.flight import Outcome
from rit_cbf_tools.campaign.folder import CampaignFolder
from rit_cbf_tools.campaign.plan import Plan, sweep_points
from rit_cbf_tools.campaign.results import Results
from rit_cbf_tools.campaign.rows import Row
from rit_cbf_tools.campaign.summary import MOST_FAILURES, upper_bound


@pytest.mark.parametrize(("events", "trials"), [(0, 1000), (3, 200), (9, 10)])
def test_at_the_bound_so_few_events_have_a_chance_of_five_percent(events, trials):
    assert binom.cdf(events, trials, upper_bound(events, trials)) == pytest.approx(0.05)


def test_quartiles_are_exact():
    values = np.random.default_rng(1).normal(size=102)
    rows = (Row(run, 0, run, "random", 1.0, delta_v=v) for run, v in enumerate(values.tolist()))
    with closing(Results(rows)) as results:
        spread = results.everything().spread("delta_v")
    assert list(spread.values()) == pytest.approx(np.quantile(values, [0, 0.25, 0.5, 0.75, 1]))


def conducted(bench, runs):
    """A campaign whose workers make up rows: all fail, the last with a false guarantee."""

    def workers(jobs):
        for job in jobs:
            false = job.run == runs - 1
            yield Outcome(Row(job.run, 0, job.seed, "random", 2.0, False, false, false))

    plan = Plan(sweep_points(str(bench.scenario), {}, {}), runs)
    folder = CampaignFolder(bench.root / str(runs), plan.settings())
    with folder.claimed():
        return conduct(plan, folder, workers)


def test_a_false_guarantee_leads_the_list_of_failures(bench):
    summary = conducted(bench, 150)
    assert (summary["false_guarantees"], summary["not_guaranteed"]) == (1, 149)
    assert (len(summary["failures"]), summary["failures"][0]["run"]) == (MOST_FAILURES, 149)


def test_memory_does_not_grow_with_the_runs(bench):
    peaks = []
    for runs in 1, 300, 3000:
        tracemalloc.start()
        conducted(bench, runs)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 50 * 2700  # A row takes ten times that.

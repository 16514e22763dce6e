"""The progress bar of a flight."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from rit_cbf.model.timers import seconds
from rit_cbf.scenario import Scenario

_LAYOUT = "{desc} {percentage:3.0f}%|{bar}| {n:.0f}/{total:.0f} s [{elapsed}<{remaining}]"


@contextmanager
def progress_bar(scenario: Scenario) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the mission time (ns). It draws only on a terminal."""
    total = seconds(scenario.duration)
    with tqdm(
        total=total, desc=scenario.name, bar_format=_LAYOUT, disable=None, leave=False
    ) as bar:

        def show(time: int) -> None:
            bar.update(min(max(seconds(time), 0.0), total) - bar.n)

        yield show

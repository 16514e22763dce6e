"""Keeps released module paths and spellings working. New code uses the paths on the right.

`filters.faces` has no successor: it was a short cut that `verifier.continuous` no longer needs.
"""

import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from operator import attrgetter
from types import ModuleType


def moved_to(old: str, new: str, names: str) -> dict[str, str]:
    """The table for modules that kept their `names` when they moved from one package to another."""
    return {f"{old}.{name}": f"{new}.{name}" for name in names.split()}


def renamed(name: str) -> property:
    """An attribute's spelling in release 0.2, which reads the one of this `name`."""
    return property(attrgetter(name))


class Redirect(MetaPathFinder, Loader):
    """Answers an import of an old path, or of anything beneath it, with the module itself."""

    def __init__(self, moves: Mapping[str, str]) -> None:
        self._moves = moves

    def install(self) -> None:
        """Come first: otherwise a module beneath a moved package would be loaded a second time."""
        sys.meta_path.insert(0, self)

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """A stand-in for an old path, which `exec_module` replaces."""
        old = name
        while old and old not in self._moves:
            old = old.rpartition(".")[0]
        if not old:
            return None
        return ModuleSpec(name, self, loader_state=self._moves[old] + name[len(old) :])

    def exec_module(self, module: ModuleType) -> None:
        """Put the real module in the stand-in's place."""
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


MOVES = {
    **moved_to("rit_cbf", "rit_cbf.model", "actuator anchors arrays collocation dynamics frames"),
    **moved_to("rit_cbf", "rit_cbf.model", "station timers transition"),
    **moved_to("rit_cbf", "rit_cbf.tubes", "arc growth prediction"),
    **moved_to("rit_cbf", "rit_cbf.constraints", "barriers constraint polytopes robust"),
    **moved_to("rit_cbf", "rit_cbf.observer", "fixes knowledge ledger"),
    **moved_to("rit_cbf.filters", "rit_cbf.verifier", "continuous held_rows hold impulsive"),
    "rit_cbf.filters.verifier": "rit_cbf.verifier.verdict",
    "rit_cbf.model.tides": "rit_cbf.model.forces.tides",
    "rit_cbf.policy": "rit_cbf.filters.policy",
    "rit_cbf.scenario.plant_settings": "rit_cbf.scenario",
    "rit_cbf.start": "rit_cbf.verifier.start",
}

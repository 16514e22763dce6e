"""The user's own code, which a scenario names as `module:attribute` or `file.py:attribute`."""

import functools
import hashlib
import importlib
import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from rit_cbf.scenario.errors import ScenarioError, refusal
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.values import PLUGIN


def plugins_of(settings: Settings) -> Iterator[tuple[str, str]]:
    """Each key of a resolved scenario that names the user's code, with that name."""
    names = {
        "dynamics.model": settings.dynamics.model,
        "filter.tube": settings.filter.tube,
        "guidance.law": settings.guidance.law,
        **{
            f"constraints.{c.name}.barrier": c.barrier
            for c in settings.constraints
            if c.kind == "custom"
        },
    }
    return ((key, name) for key, name in names.items() if name and PLUGIN.fullmatch(name))


@dataclass(frozen=True, eq=False)
class Plugins:
    """Runs the user's code, if that is `allowed`. `code` holds the text of each file."""

    code: Mapping[str, str]
    allowed: bool

    def find(self, key: str, name: str) -> Callable[..., Any]:
        """Import the class or function that `key` names."""
        if not self.allowed:
            raise refusal(key, name, "that is the user's own code, which is not run here")
        source, _, attribute = name.rpartition(":")
        try:
            found = functools.reduce(getattr, attribute.split("."), self._module(source))
        except (Exception, SystemExit) as error:
            raise refusal(key, name, f"loading it raised {_told(error)}") from error
        if not callable(found):
            raise refusal(key, name, "name a class or a function")
        return found

    def build(self, key: str, name: str, protocol: type, /, *arguments: Any, **options: Any) -> Any:
        """Call what `key` names, and check that the result has the members of `protocol`."""
        factory = self.find(key, name)
        try:
            made = factory(*arguments, **options)
        except (Exception, SystemExit) as error:
            raise refusal(key, name, f"calling it raised {_told(error)}") from error
        members = [member for member in vars(protocol) if not member.startswith("_")]
        missing = [m for m in members if inspect.getattr_static(made, m, self) is self]
        if missing:
            raise ScenarioError(
                f"{key}: {name} is not a {protocol.__name__}; it lacks {', '.join(missing)}"
            )
        return made

    def _module(self, source: str) -> ModuleType:
        if not source.endswith(".py"):
            return importlib.import_module(source)
        # Named by content, so that two scenarios with a `barrier.py` each keep their own.
        text = self.code[source]
        name = "rit_cbf_plugin_" + hashlib.sha256(text.encode()).hexdigest()[:16]
        if name not in sys.modules:
            module = sys.modules[name] = ModuleType(name)
            try:
                exec(compile(text, source, "exec"), vars(module))
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]


def _told(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"

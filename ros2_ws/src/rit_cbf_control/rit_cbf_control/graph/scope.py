"""Keeps one included flight's launch arguments from the next."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from launch import LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

_PASSED = "rit_cbf_passed_arguments"


def scoped(declared: list[Any], start: Callable[[Any], list[Any]]) -> Any:
    """A description that neither leaves its defaults behind, nor takes another flight's values."""
    names = {argument.name for argument in declared} - {"use_sim_time"}  # That is meant to spread.
    forget = OpaqueFunction(function=functools.partial(_forget_others, names))
    return LaunchDescription([GroupAction([forget, *declared, OpaqueFunction(function=start)])])


def _forget_others(names: set[str], context: Any) -> None:
    """Launch leaves what an include passes set in the parent. Within our group, undo that."""
    given, earlier = context.launch_configurations, getattr(context.locals, _PASSED, {})
    includes = _includes()
    passed = {
        _text(name, context): (include, value)
        for include in includes
        for name, value in include.launch_arguments
    }
    for name, (include, text) in earlier.items():
        if name in names and include not in includes and given.get(name) == text:
            if name not in passed:
                del given[name]
            elif passed[name][0] is not includes[-1]:  # As on the command line: it was overwritten.
                given[name] = _text(passed[name][1], context)
    # A value that the parent merely hands on is its own, and so is for every flight.
    own = {
        name: (include, given[name])
        for name, (include, value) in passed.items()
        if name in names and name in given and not _hands_on(name, value, context)
    }
    inner = {name: entry for name, entry in own.items() if entry[0] is includes[-1]}
    context.extend_globals({_PASSED: own | earlier | inner})


def _includes() -> list[Any]:
    """The actions that have included this file, from the outermost.

    Launch does not tell a file who included it, but it visits entities by recursion. Should that
    change, none is found, and arguments are inherited as they are everywhere else.
    """
    frame, includes = inspect.currentframe(), []
    while frame := frame.f_back if frame else None:
        if isinstance(entity := frame.f_locals.get("entity"), IncludeLaunchDescription):
            includes.append(entity)
    return includes[::-1]


def _text(value: Any, context: Any) -> str:
    return str(perform_substitutions(context, normalize_to_list_of_substitutions(value)))


def _hands_on(name: str, value: Any, context: Any) -> bool:
    parts = normalize_to_list_of_substitutions(value)
    return (
        len(parts) == 1
        and isinstance(parts[0], LaunchConfiguration)
        and _text(parts[0].variable_name, context) == name
    )

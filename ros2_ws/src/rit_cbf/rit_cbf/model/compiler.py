"""Numba, for the arithmetic that thrust repeats at every sample.

Importing Numba takes long, so a module of compiled functions is imported only by a mission that
needs it, and before its flight. Each function has one signature and is compiled at that import, or
read from the cache. The cache notices a change to the function's own file alone, so a compiled
function calls none from another file. Floating point is strict and indices are
checked, as in NumPy.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import types

_Function = TypeVar("_Function", bound=Callable[..., Any])

_STRICT: dict[str, Any] = {"error_model": "numpy", "boundscheck": True}

NUMBER, COUNT = types.float64, types.int64
VECTOR, MATRIX, STACK = (types.Array(NUMBER, axes, "A", readonly=True) for axes in (1, 2, 3))


def compiled(*arguments: Any) -> Callable[[_Function], _Function]:
    """Compile now, for arguments of these types."""

    def compile_it(function: _Function) -> _Function:
        try:
            made = _through_the_cache(function, arguments)
        except Exception:  # The cache cannot be written. A fault of the code is raised again here.
            made = numba.njit(arguments, **_STRICT)(function)
        return cast(_Function, made)

    return compile_it


def _through_the_cache(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    made = numba.njit(cache=True, **_STRICT)(function)
    try:
        made.compile(arguments)
    except Exception:  # Unpickling a damaged file can raise anything.
        made.recompile()  # This empties the function's cache, so that it is written anew.
        made.compile(arguments)
    made.disable_compile()
    return made


def lemma(function: _Function) -> _Function:
    """Compile as a part of the functions of the same file that call it."""
    return cast(_Function, numba.njit(**_STRICT)(function))

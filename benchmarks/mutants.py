"""Delete each check of the monitor in turn, and list those that no test misses.

    python benchmarks/mutants.py [FILE ...]

A mutant has one condition made always true or always false, or one term of an `and` or an `or`
left out. It runs in a forked process, against the quick tests whose course it can change.
`harmless_mutants.txt` has those that remove no check, with the reason. Any other is a hole.
A line of that list which names no survivor is stale.
"""

import argparse
import ast
import gc
import multiprocessing
import os
import signal
import sys
import time
from collections import Counter, defaultdict
from pathlib import Path
from types import CodeType, FunctionType
from typing import NamedTuple

os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from _pytest.runner import runtestprotocol

import rit_cbf

PACKAGE, TESTS = Path(rit_cbf.__file__).parent, Path(__file__).parents[1] / "tests/rit_cbf"
FILES = (
    *(f"monitor/{name}.py" for name in ("monitor", "theorems", "escapes", "examination", "start")),
    *(f"monitor/{name}.py" for name in ("opportunity", "proof", "brakes")),
    *(f"verifier/brake/{name}.py" for name in ("flight", "tube", "rest_frame", "errors", "path")),
    "verifier/brake/early.py",
    *(f"verifier/{name}.py" for name in ("verdict", "conditions")),
    *(f"verifier/escape/{name}.py" for name in ("proof", "flight", "timing", "axes", "plan")),
    *(f"verifier/escape/{name}.py" for name in ("hold_up", "passage", "cycle", "steady")),
    *(f"verifier/escape/{name}.py" for name in ("alignment", "band")),
    "observer/misses.py",
)
SUITES = (
    "monitor/test_brakes.py",
    "monitor/test_checks.py",
    "monitor/test_misses.py",
    "monitor/test_odd_plans.py",
    "verifier/brake/test_rest_frame.py",
    "verifier/brake/test_worst_errors.py",
    "verifier/escape/test_alignment.py",
    "verifier/escape/test_cycle.py",
    "verifier/escape/test_flight.py",
)
QUICK = "not test_several_errors_at_once"
"""That one takes seconds, and each survivor would run it."""
PATIENCE = 60
"""A mutant that takes longer (s) has hung a test."""


class Mutant(NamedTuple):
    """`field` of `node` becomes `value`. That shows only where `condition` has one of `truths`."""

    node: ast.AST
    field: str
    value: object
    condition: ast.expr
    truths: tuple[bool, ...]
    how: str


def mutants(function):
    for node in ast.walk(function):
        if isinstance(node, ast.BoolOp):
            deciding = isinstance(node.op, ast.Or)
            for term in node.values:
                kept = [each for each in node.values if each is not term]
                # A term that does not decide may still act, or be the value of the whole.
                acts = any(isinstance(each, ast.Call | ast.NamedExpr) for each in ast.walk(term))
                truths = (deciding, not deciding)[: 1 + (acts or term is node.values[-1])]
                # The last is repeated, since the operator needs two.
                yield Mutant(node, "values", [*kept, kept[-1]], term, truths, "left out")
        elif isinstance(node, ast.If | ast.IfExp):
            for truth in (False, True):
                # A name that the condition binds is still bound.
                both = ast.Tuple([node.test, ast.Constant(truth)], ast.Load())
                forced = ast.Subscript(both, ast.Constant(1), ast.Load())
                yield Mutant(node, "test", forced, node.test, (not truth,), f"always {truth}")


class Function:
    """One of the package's, at the top of a module or in a class, whose code can be replaced."""

    def __init__(self, path, owner, node, loaded):
        line = min(each.lineno for each in [node, *node.decorator_list])
        self.path, self.owner, self.node = path, owner, node
        self.live, self.mutants = loaded[str(path), line, node.name], list(mutants(node))

    def words(self, mutant):
        where = f"{self.path.relative_to(PACKAGE)} {self.node.name}"
        return f"{where}: {ast.unparse(mutant.condition)} {mutant.how}"

    def code(self, changes):
        """With each (node, field, value). A method is compiled in a class, for its `super()`."""
        before = [(node, field, getattr(node, field)) for node, field, _ in changes]
        for change in changes:
            setattr(*change)
        module = ast.parse("class Owner: pass")
        (module if self.owner is self.node else module.body[0]).body = [self.node]
        code = compile(ast.fix_missing_locations(module), str(self.path), "exec")
        for change in before:
            setattr(*change)
        for name in ["Owner"] * (self.owner is not self.node) + [self.node.name]:
            code = next(c for c in code.co_consts if type(c) is CodeType and c.co_name == name)
        return code

    def watched(self):
        """The code with each condition passed through `_watch`."""

        def watch(condition):
            number = ast.Constant(id(condition))
            return ast.Call(ast.Name("_watch", ast.Load()), [number, condition], [])

        changes = [
            (node, field, watch(node.test) if field == "test" else list(map(watch, node.values)))
            for node, field in {each[:2] for each in self.mutants}
        ]
        return self.code(changes)


def functions_of(files):
    loaded = {
        (each.__code__.co_filename, each.__code__.co_firstlineno, each.__code__.co_name): each
        for each in gc.get_objects()
        if type(each) is FunctionType
    }
    for path in (PACKAGE / file for file in files):
        for owner in ast.parse(path.read_text(encoding="utf-8")).body:
            for node in owner.body if isinstance(owner, ast.ClassDef) else [owner]:
                if isinstance(node, ast.FunctionDef):
                    yield Function(path, owner, node, loaded)


def passes(item):
    return not any(each.failed for each in runtestprotocol(item, log=False, nextitem=None))


def survey(functions, items):
    """By a condition's id and its truth, the tests in which it has that; and each test's cost."""
    met, costs = defaultdict(set), {}

    def watch(number, value):
        met[number, bool(getattr(value, "ndim", 0) or value)].add(item)
        return value

    codes = [each.live.__code__ for each in functions]
    for each in functions:
        each.live.__globals__["_watch"], each.live.__code__ = watch, each.watched()
    for item in items:
        started = time.process_time()
        assert passes(item), f"{item.nodeid} fails with no mutant"
        costs[item] = time.process_time() - started
    for each, code in zip(functions, codes, strict=True):
        each.live.__code__ = code
    return met, costs


def first_to_fail(function, code, tests):
    """The test that fails or hangs if the function has this code, or None."""
    running = multiprocessing.RawValue("i")
    if not (child := os.fork()):
        signal.alarm(PATIENCE)
        try:
            function.live.__code__ = code
            while running.value < len(tests) and passes(tests[running.value]):
                running.value += 1
        finally:
            os._exit(0)
    os.waitpid(child, 0)
    return tests[running.value] if running.value < len(tests) else None


class Mutation:
    """A pytest plugin that takes the place of its loop."""

    def __init__(self, files, harmless):
        self.files, self.unused = files, Counter(harmless)
        self.count = self.survivors = self.holes = 0

    def pytest_runtestloop(self, session):
        functions = list(functions_of(self.files))
        met, costs = survey(functions, session.items)
        gc.freeze()  # Or each child would copy all memory, to collect it.
        for function in functions:
            killers = set()
            for mutant in function.mutants:
                code = function.code([mutant[:3]])
                assert code.co_freevars == function.live.__code__.co_freevars
                tests = set().union(*(met[id(mutant.condition), each] for each in mutant.truths))
                tests = sorted(tests, key=lambda item: (item not in killers, costs[item]))
                self.count += 1
                if killer := first_to_fail(function, code, tests):
                    killers.add(killer)
                else:
                    self._survives(function.words(mutant))
        return True

    def _survives(self, words):
        self.survivors += 1
        self.unused[words] -= 1
        if self.unused[words] < 0:
            self.holes += 1
            print("hole:", words, flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", default=FILES, help="within the package rit_cbf")
    files = parser.parse_args().files
    listed = Path(__file__).with_name("harmless_mutants.txt").read_text(encoding="utf-8")
    run = Mutation(files, [each for each in listed.splitlines() if each.split(" ")[0] in files])
    suites = [str(TESTS / each) for each in SUITES]
    options = ["-q", "-s", "--tb=no", "-m", "not slow", "-k", QUICK]
    if failure := pytest.main([*options, *suites], plugins=[run]):
        return failure
    stale = list(run.unused.elements())
    for words in stale:
        print("stale:", words)
    print(f"{run.count} mutants; {run.survivors} survive, {run.holes} of them holes")
    return int(bool(run.holes or stale))


if __name__ == "__main__":
    sys.exit(main())

"""Delete each check of the monitor in turn, and list those that no test misses.

    python benchmarks/mutants.py [FILE ...]

A mutant has one condition made always true or always false, or one term of an `and` or an `or`
left out. It runs in a forked process, against the quick tests that reach its function.
`harmless_mutants.txt` has those that remove no check, with the reason. Any other is a hole.
"""

import argparse
import ast
import copy
import gc
import os
import signal
import sys
import time
from collections import Counter
from pathlib import Path
from types import CodeType, FunctionType

os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from _pytest.runner import runtestprotocol

import rit_cbf

PACKAGE, TESTS = Path(rit_cbf.__file__).parent, Path(__file__).parents[1] / "tests/rit_cbf"
FILES = (
    *(f"monitor/{name}.py" for name in ("monitor", "theorems", "escapes", "examination", "start")),
    *(f"monitor/{name}.py" for name in ("opportunity", "proof", "brakes")),
    *(f"verifier/brake/{name}.py" for name in ("flight", "tube", "rest_frame", "errors", "path")),
    *(f"verifier/{name}.py" for name in ("verdict", "conditions")),
    *(f"verifier/escape/{name}.py" for name in ("proof", "flight", "timing", "axes", "plan")),
    "verifier/escape/hold_up.py",
    "observer/misses.py",
)
SUITES = (
    "monitor/test_brakes.py",
    "monitor/test_checks.py",
    "monitor/test_misses.py",
    "monitor/test_odd_plans.py",
    "verifier/brake/test_rest_frame.py",
    "verifier/brake/test_worst_errors.py",
    "verifier/escape/test_flight.py",
)
PATIENCE = 60
"""A mutant that takes longer (s) has hung a test."""


def deletions(function):
    """Each as the index of a node, the field that changes, its new value, and words for it."""
    for index, node in enumerate(ast.walk(function)):
        if isinstance(node, ast.BoolOp):
            for term in node.values:
                kept = [each for each in node.values if each is not term]
                # The last is repeated, since the operator needs two.
                yield index, "values", [*kept, kept[-1]], term, "left out"
        elif isinstance(node, ast.If | ast.IfExp):
            for truth in (False, True):
                # A name that the condition binds is still bound.
                both = ast.Tuple([node.test, ast.Constant(truth)], ast.Load())
                forced = ast.Subscript(both, ast.Constant(1), ast.Load())
                yield index, "test", forced, node.test, f"always {truth}"


def mutants(path):
    """The key of a function's code, words for a change to it, and a maker of the changed code."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    members = [each for node in tree.body for each in [node, *getattr(node, "body", [])]]
    for function in (each for each in members if isinstance(each, ast.FunctionDef)):
        line = min(each.lineno for each in [function, *function.decorator_list])
        for index, field, value, node, how in deletions(function):

            def make(function=function, index=index, field=field, value=value):
                changed = copy.deepcopy(function)
                setattr(list(ast.walk(changed))[index], field, value)
                module = ast.fix_missing_locations(ast.Module([changed], []))
                codes = compile(module, str(path), "exec").co_consts
                return next(c for c in codes if getattr(c, "co_name", "") == function.name)

            words = f"{path.relative_to(PACKAGE)} {function.name}: {ast.unparse(node)} {how}"
            yield (str(path), line), words, make


def key_of(code: CodeType):
    return code.co_filename, code.co_firstlineno


def passes(item):
    return not any(each.failed for each in runtestprotocol(item, log=False, nextitem=None))


class Mutation:
    """A pytest plugin that takes the place of its loop."""

    def __init__(self, files):
        self.files, self.survivors, self.count = files, [], 0

    def pytest_runtestloop(self, session):
        reached, costs = {}, {}
        for item in session.items:
            seen, started = set(), time.process_time()
            sys.settrace(lambda frame, *_, seen=seen: seen.add(frame.f_code))
            assert passes(item), f"{item.nodeid} fails with no mutant"
            sys.settrace(None)
            reached[item], costs[item] = set(map(key_of, seen)), time.process_time() - started
        functions = {key_of(f.__code__): f for f in gc.get_objects() if type(f) is FunctionType}
        items = sorted(session.items, key=costs.get)
        for key, words, make in (each for file in self.files for each in mutants(PACKAGE / file)):
            tests = [item for item in items if key in reached[item]]
            if not (child := os.fork()):
                signal.alarm(PATIENCE)
                functions[key].__code__ = make()
                os._exit(int(not all(map(passes, tests))))
            self.count += 1
            if not os.waitpid(child, 0)[1]:
                self.survivors.append(words)
        return True


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", default=FILES, help="within the package rit_cbf")
    plugin = Mutation(parser.parse_args().files)
    suites = [str(TESTS / each) for each in SUITES]
    pytest.main(["-q", "-s", "--tb=no", "-m", "not slow", *suites], plugins=[plugin])
    harmless = Path(__file__).with_name("harmless_mutants.txt").read_text(encoding="utf-8")
    holes = list((Counter(plugin.survivors) - Counter(harmless.splitlines())).elements())
    print(*holes, sep="\n")
    print(f"{plugin.count} mutants; {len(plugin.survivors)} survive, {len(holes)} of them holes")
    return int(bool(holes))


if __name__ == "__main__":
    sys.exit(main())

"""The manual names only code and tests that exist, and each lemma names both."""

import ast
import re
import runpy
from pathlib import Path

import pytest

from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.orbits import Orbit
from rit_cbf.scenario.schema.section import all_keys

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md")}
FOLDERS = ROOT / "ros2_ws/src/rit_cbf/rit_cbf", ROOT / "tests/rit_cbf", ROOT
CITATION = re.compile(r"`([\w/]+\.py)::([\w.]+)`")
STATEMENT = re.compile(r"^\*\*(?:Lemma|Theorem) ([A-Z]\d*) ", re.MULTILINE)
LETTERS = {
    "safety.md": "S",
    "escapes.md": "E",
    "braking.md": "B",
    "holding.md": "H",
    "alignment.md": "A",
    "attitude.md": "R",
    "vehicles.md": "V",
}


def exists(file, name):
    found = [ast.parse(p.read_text("utf-8")) for p in (f / file for f in FOLDERS) if p.is_file()]
    for part in name.split("."):
        definitions = (node for parent in found for node in parent.body)
        found = [node for node in definitions if getattr(node, "name", None) == part]
    return bool(found)


@pytest.mark.parametrize("page", sorted(name for name in PAGES if CITATION.search(PAGES[name])))
def test_every_function_and_test_that_a_page_names_exists(page):
    assert [each for each in CITATION.findall(PAGES[page]) if not exists(*each)] == []


def test_a_name_that_is_gone_is_noticed():
    assert exists("monitor/monitor.py", "Monitor.decide")
    assert not exists("monitor/monitor.py", "Ruling.decide")
    assert not exists("monitor/gone.py", "Monitor")


@pytest.mark.parametrize(("page", "letter"), LETTERS.items())
def test_the_lemmas_are_numbered_in_order_and_each_has_a_proof_a_function_and_a_test(page, letter):
    _, *parts = STATEMENT.split(PAGES[page])
    numbers, texts = parts[::2], parts[1::2]
    theorem = [letter] * (page == "safety.md")
    assert numbers
    assert numbers == [f"{letter}{i + 1}" for i in range(len(numbers) - len(theorem))] + theorem
    for number, text in zip(numbers, texts, strict=True):
        is_test = {name.startswith("test_") for _, name in CITATION.findall(text)}
        assert "*Proof.*" in text, number
        assert is_test == {False, True}, number


def test_the_generated_reference_names_every_key_with_its_note():
    pytest.importorskip("sphinx")
    page = "\n".join(runpy.run_path(str(ROOT / "docs/site/generated.py"))["keys"]())
    words = {word for path, _ in all_keys(Settings) for word in path.split(".")}
    assert words >= {*Orbit.forms, "keep_in_sphere", "clock_pauses", "dwell_time"}
    assert [word for word in sorted(words) if f"`{word}`" not in page] == []
    assert "is [from the Moon](../moon.md#the-region)" in page

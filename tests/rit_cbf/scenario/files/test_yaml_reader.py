import codecs
import gzip

import pytest

from rit_cbf.scenario import ScenarioError, limits, load_scenario, parse_scenario


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("utf-32"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: f"---\n{text}...\n".encode(),
        lambda text: text.replace("true", "Yes").replace("impulsive", "Impulsive").encode(),
        lambda text: text.replace("1e-5", "1.0E-05").replace(": 60", ": 060").encode(),
        lambda text: text.replace("2026-03-01T12:00:00Z", "1 March 2026 13:00 +01:00").encode(),
        lambda text: "# Größe\n".encode("cp1252") + text.encode(),
    ],
)
def test_a_file_as_people_save_it_reads_like_the_clean_one(load, folder, save):
    clean, path = load().document, folder / "low_orbit.yaml"
    path.write_bytes(save(path.read_text(encoding="utf-8")))
    assert load().document == clean


@pytest.mark.parametrize(
    ("save", "said"),
    [
        (lambda text: text.replace("  kind", "\tkind").encode(), "line 15 holds a tab"),
        (
            lambda text: (text + "duration: 5\n").encode(),
            "duplicate key 'duration', first on line 2",
        ),
        (lambda text: text.replace("2.5", "2,5").encode(), "write a decimal point"),
        (lambda text: text.replace("0]", "0").encode(), "is not valid YAML"),
        (lambda text: text.replace("name: A", "name:\xa0A").encode(), "no-break space"),
        (lambda text: f"{text}---\n{text}".encode(), "a second YAML document"),
        (lambda text: text.replace("180", "!!python/int 180").encode(), "tag"),
        (lambda text: text.encode("cp1252"), "save the file as UTF-8"),
        (lambda text: text.encode("utf-16")[:-1], "damaged utf-16"),
        (lambda text: gzip.compress(text.encode()), "compressed with gzip"),
        (lambda text: b" \n", "the file is empty"),
        (lambda text: b"just words", "give `key: value` lines"),
        (lambda text: b"a: " + b"[" * 100_000, "over the limit of 20 levels"),
        (lambda text: b"a: &a [*a]", "has no finished anchor"),
        (lambda text: b"#" * (limits.FILE_BYTES + 1), "over the limit of 32 MiB"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_with_its_cause(refused, folder, save, said):
    path = folder / "low_orbit.yaml"
    path.write_bytes(save(path.read_text(encoding="utf-8")))
    assert said in refused()


@pytest.mark.parametrize(("copies", "said"), [(10, "1000000 values"), (1, "20 levels")])
def test_aliases_count_as_what_they_expand_to(copies, said):
    levels = [f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * copies)}]" for n in range(30)]
    with pytest.raises(ScenarioError, match=said):
        parse_scenario("\n".join(["a0: &a0 [x]", *levels]))


def test_merged_zones_can_be_overridden_one_at_a_time(load, edit):
    edit("low_orbit.yaml", "  - name:", "  - &zone\n    centre: [0, 0, 1]\n    name:")
    edit("low_orbit.yaml", "radius: 100\n", "radius: 100\n  - {<<: *zone, name: other}\n")
    zones = load({"constraints.other.centre.2": 7}).document["constraints"]
    assert [(zone["radius"], zone["centre"][2]) for zone in zones] == [(100, 1), (100, 7)]


def test_a_folder_is_not_a_scenario(folder):
    with pytest.raises(ScenarioError, match="this is a folder"):
        load_scenario(folder)

"""Each format's sample, respelt and reordered at random, is the same scenario or is refused."""

import json
import random
from datetime import timedelta
from functools import cache
from pathlib import Path

import pytest

from rit_cbf.scenario import ScenarioError, load_scenario
from rit_cbf.scenario.files.dates import parse_date

FOLDER = Path(__file__).parent / "operators"
SEEDS = range(12)


def read(name):
    return (FOLDER / name).read_text()


def shuffled(draw, items):
    return draw.sample(list(items), len(items))


def date(draw, instant):
    forms = "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S", "%Y-%jT%H:%M:%S", "%d %b %Y %H:%M:%S"
    fraction = f".{instant.microsecond:06d}" * bool(instant.microsecond or draw.random() < 0.5)
    return instant.strftime(draw.choice(forms)) + fraction + draw.choice(["", "Z"])


def number(draw, text):
    try:
        return draw.choice([text, f"{float(text):+.16E}", repr(float(text))])
    except ValueError:
        return text


def dated(draw, key, instant, suffix, unit):
    """The date whole, or with its fraction in a key of its own."""
    if draw.random() < 0.5:
        return {key: date(draw, instant)}
    whole = date(draw, instant.replace(microsecond=0))
    return {key: whole, f"{key}_{suffix}": str(instant.microsecond // unit)}


def written(draw, kind, messages):
    """Messages, each a header and its objects, in one of the forms that catalogues serve."""
    case, form = draw.choice([str.upper, str.upper, str.lower]), draw.randrange(5)
    messages = [
        [dict(shuffled(draw, part.items())) for part in message]
        for message in shuffled(draw, messages)
    ]
    flat = [
        {case(f"SAT{n}_" * bool(n) + k): v for n, part in enumerate(each) for k, v in part.items()}
        for each in messages
    ]
    version = f"CCSDS_{kind}_VERS"
    pairs = [
        [
            pair
            for n, part in enumerate(each)
            for pair in [("OBJECT", f"OBJECT{n}") if n else (version, "1.0"), *part.items()]
        ]
        for each in messages
    ]
    if form == 0:
        return "\n".join(f"{k}{draw.choice(['=', '  = '])}{v}" for each in pairs for k, v in each)
    if form == 1:
        bodies = ("".join(f"<{k}>{v}</{k}>" for k, v in each) for each in pairs)
        return f"<ndm>{''.join(f'<{kind.lower()}>{b}</{kind.lower()}>' for b in bodies)}</ndm>"
    if form == 2:
        return json.dumps(draw.choice([flat, {"count": len(flat), "data": flat}]))
    if form == 3:
        nested = [
            {"header": head, "body": [p | {"OBJECT": f"OBJECT{n}"} for n, p in enumerate(rest, 1)]}
            for head, *rest in messages
        ]
        return json.dumps(nested, sort_keys=True)
    keys = list({key: None for each in flat for key in each})
    rows = [keys, *([each.get(key, "") for key in keys] for each in flat)]
    return "\n".join(map(draw.choice(",;\t").join, rows))


def cdm(draw):
    (keys,) = json.loads(read("tca_fraction.json"))
    objects = [
        {k[5:]: number(draw, v) if k[5] in "XYZC" else v for k, v in keys.items() if k[:4] == name}
        for name in shuffled(draw, ["SAT1", "SAT2"])
    ]
    for each in objects:
        del each["OBJECT"]
    closest, made = parse_date("2026-05-04T12:50:00.85"), parse_date("2026-05-04T06:00:00.2")
    older = draw.choice([0.1, 3600.0])
    issues = [(0.0, 0.0)] * draw.randint(1, 2) + [(1.0, older)] * draw.randint(0, 1)
    heads = [
        {"MISS_DISTANCE": "20", **({"MESSAGE_FOR": "HERON-2"} if draw.random() < 0.5 else {})}
        | dated(draw, "TCA", closest + timedelta(seconds=later), "FRACTION", 1000)
        | dated(draw, "CREATION_DATE", made - timedelta(seconds=age), "FRACTION", 1000)
        for later, age in issues
    ]
    return written(draw, "CDM", [[head, *objects] for head in heads])


def omm(draw):
    (keys,) = json.loads(read("microseconds.json"))
    keys = {k: v if "_ID" in k else number(draw, v) for k, v in keys.items() if "EPOCH" not in k}
    epoch = parse_date("2026-05-04T09:41:07.880416")
    ages = [0, 2][: draw.randint(1, 2)]
    epochs = (dated(draw, "EPOCH", epoch - timedelta(days=d), "MICROSECONDS", 1) for d in ages)
    return written(draw, "OMM", [[keys | each] for each in epochs])


def tle(draw):
    *_, first, second = read("blank_field.tle").splitlines()
    blank = draw.choice([" " * 8, " 00000-0", " 00000+0"]), draw.choice([" " * 8, " 00000-0"])
    lines = [f"{first[:44]}{blank[0]} {blank[1]}{first[61:68]}", second[:68]]
    if draw.random() < 0.5:
        sums = (sum(int(c) if c.isdigit() else c == "-" for c in line) for line in lines)
        lines = [f"{line}{total % 10}" for line, total in zip(lines, sums, strict=True)]
    name = draw.choice([[], ["HERON-2"], ["0 HERON-2"]])
    return "\n".join([*name, *lines] * draw.randint(1, 2))


def kvn(draw, name):
    """With blanks, comments and other spellings, and now and then two lines exchanged."""
    lines = []
    for line in filter(None, read(name).splitlines()):
        key, equals, value = (part.strip() for part in line.partition("="))
        if key == "REF_FRAME":
            value = draw.choice(["GCRF", "ICRF", "ICRF3", "gcrf"])
        elif key in ("ORIGINATOR", "OBJECT_ID"):
            value = draw.choice([value, ""])
        elif key[0] in "XYZ":
            value = number(draw, value) + draw.choice(["", f" [km{'/s' * ('DOT' in key)}]"])
        lines += [key + draw.choice(["=", "   = "]) * bool(equals) + value]
        lines += [""] * (draw.random() < 0.2)
    if draw.random() < 0.4:
        one, other = draw.sample(range(1, len(lines)), 2)
        lines[one], lines[other] = lines[other], lines[one]
    return "\n".join(lines * draw.randint(1, 2))


def passes(draw):
    rows = [(time, "Contact", "SCHEDULED") for time in (1800, 7200, 18000)]
    others = [(2000, "pass", "booked"), (9000, "Eclipse", "OK"), (12000, "Contact", "Canceled")]
    heads = [
        draw.choice(["AOS", "Pass Start Time", "startTime", "Start (UTC)", "contact_start"]),
        draw.choice(["LOS", "Pass End Time", "endTime", "Stop (UTC)"]),
        *(draw.choice(each) for each in (["Type", "Event"], ["Status", "contactStatus"])),
        draw.choice(["Satellite", "Object", "SC"]),
    ]
    start, table = parse_date("2026-05-04T12:00:00"), []
    for time, *words in shuffled(draw, rows + draw.sample(others + rows, draw.randint(0, 4))):
        span = (date(draw, start + timedelta(seconds=time + more)) for more in (0, 540))
        table.append([*span, *words, "HERON-2"])
    order, mark = shuffled(draw, range(5)), draw.choice(",;\t|")
    return "\n".join(mark.join(row[n] for n in order) for row in [heads, *table])


FORMATS = {
    "cdm": (cdm, "pass.yaml", "constraints.debris.orbit.cdm", "tca_fraction.json"),
    "omm": (omm, "base.yaml", "target.omm", "microseconds.json"),
    "tle": (tle, "base.yaml", "target.tle", "blank_field.tle"),
    "opm": (lambda draw: kvn(draw, "meta_block.opm"), "base.yaml", "target.opm", "meta_block.opm"),
    "oem": (lambda draw: kvn(draw, "icrf3.oem"), "base.yaml", "target.oem", "icrf3.oem"),
    "passes": (passes, "contacts.yaml", "timers.contacts", "pass_start_time.csv"),
}


@cache
def meaning(base, key, file):
    """Every key of the resolved scenario but the notes on where its orbits came from."""

    text = load_scenario(FOLDER / base, {key: file}, check_start=False).to_yaml()
    return [line for line in text.splitlines() if "origin:" not in line]


@pytest.mark.parametrize("name", FORMATS)
def test_a_respelt_file_is_the_same_scenario_or_is_refused_by_name(name, tmp_path):
    respelt, base, key, sample = FORMATS[name]
    refusals = []
    for seed in SEEDS:
        draw, path = random.Random(seed), tmp_path / f"respelt_{seed}"
        text = respelt(draw).replace("\n", draw.choice(["\n", "\r\n"]))
        path.write_bytes(text.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"])))
        try:
            found = meaning(base, key, str(path))
        except ScenarioError as error:
            refusals.append(str(error))
        else:
            assert found == meaning(base, key, sample), text
    assert all(f"{key}: " in each for each in refusals)
    # Only the standard's own formats fix the order of their lines.
    assert len(refusals) <= (len(SEEDS) // 2 if name in ("opm", "oem") else 0), refusals

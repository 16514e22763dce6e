"""The page in headless Chromium, opened from its file with the network off."""

import shutil
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread

from rit_cbf_tools import cli

sync_api = pytest.importorskip("playwright.sync_api", reason="playwright comes with the dev extra")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    # WebGL in software, for the polytope.
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
]
PLACES = """(plot, name) => plot.data.filter((trace) => trace.name === name)
    .map((trace) => trace.x.map((x, at) => [x, trace.y[at], ...(trace.z ? [trace.z[at]] : [])]))"""


@pytest.fixture(scope="module")
def browser():
    with sync_api.sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        yield launched
        launched.close()


@pytest.fixture
def opened(browser, tmp_path):
    """Opens the report of some folders. Any error, dialog or request then fails the test."""
    page, troubles = browser.new_page(offline=True), []
    page.set_default_timeout(180_000)
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda line: line.type == "error" and troubles.append(line.text))
    own = (tmp_path / "report.html").as_uri(), "data:", "blob:"
    page.on("request", lambda request: request.url.startswith(own) or troubles.append(request.url))

    def open_report(*folders):
        assert cli.main(["report", *map(str, folders), "--out", str(tmp_path)]) == 0
        page.goto(own[0])
        page.wait_for_selector("body[data-drawn]")
        for plot in page.locator("div.plot").all():
            assert plot.locator(".trace, canvas").count()
        return page

    yield open_report
    page.close()
    assert not troubles


def export(page, key, kind, folder):
    with page.expect_download() as download:
        page.click(f"#{key} button[data-format={kind}]")
    assert download.value.suggested_filename == f"{key}.{kind}"
    download.value.save_as(folder / f"{key}.{kind}")
    return folder / f"{key}.{kind}"


def assert_slider_shows(page, chart, name, frame):
    page.locator(f"#{chart.key} input[type=range]").fill(str(frame))
    assert page.inner_text(f"#{chart.key} output") == chart.frames[frame]
    marks = [mark for panel in chart.panels for mark in panel.marks if mark.name == name]
    shown = page.locator(f"#{chart.key} div.plot").evaluate(PLACES, name)
    assert marks
    for mark, points in zip(marks, shown, strict=True):
        assert mark.motion.at(frame) != pytest.approx(mark.points, abs=1e-4)
        assert points == pytest.approx(mark.motion.at(frame), abs=1e-4)


def test_the_slider_moves_the_zones_and_the_figures_export(opened, flown, report_of, tmp_path):
    page, chart = opened(flown("rendezvous")), report_of(flown("rendezvous")).charts["path"]
    for name in "keep-out zone", "keep-in limit", "spacecraft":
        assert_slider_shows(page, chart, name, 77)
    page.locator("#path input[type=range]").fill(str(len(chart.frames) - 4))
    page.click("#path .play")
    page.wait_for_selector("#path output:text-is('t = 600 s')")

    assert imread(export(page, "path", "png", tmp_path))[..., :3].std() > 0.03
    drawing = ElementTree.parse(export(page, "barriers", "svg", tmp_path))
    assert {"zone_1", "time (s)"} <= set(drawing.getroot().itertext())


def test_the_polytope_is_drawn_and_exported_and_names_stay_text(
    opened, flown, report_of, tmp_path, hostile_name
):
    page = opened(flown("table"))
    assert page.inner_text("h1") == hostile_name
    assert_slider_shows(page, report_of(flown("table")).charts["polytope"], "spacecraft", 3)
    assert imread(export(page, "polytope", "png", tmp_path))[200:, :, :3].std() > 0.02


@pytest.mark.slow
def test_the_toolbar_leaves_the_legend_free_at_any_width(opened, flown):
    page = opened(flown("rendezvous"))
    for width in 1200, 520:
        page.set_viewport_size({"width": width, "height": 900})
        page.evaluate("Plotly.Plots.resize(document.querySelector('#path .plot')).then(() => 0)")
        bar, legend, caption = (
            page.locator(f"#path {part}").first.bounding_box()
            for part in (".modebar", ".legend", "p")
        )
        assert caption["y"] + caption["height"] <= bar["y"]
        assert bar["y"] + bar["height"] <= legend["y"] + 1


def test_runs_laid_over_each_other_share_a_legend(opened, flown, tmp_path):
    folders = [shutil.copytree(flown("rendezvous"), tmp_path / name) for name in ("a<b>c", "d")]
    legend = opened(*folders).locator("#errors .legendtext").all_text_contents()
    assert [text.rpartition("/")[2] for text in legend] == ["a<b>c", "d", "bound"]


def test_a_campaign_has_its_page(opened, tmp_path):
    flags = "--runs 2 --duration 30 --guidance approach --disturbance mixed --workers 1"
    sweeps = "--sweep measurement_interval=60,120 --sweep filter.enabled=true,false"
    out = tmp_path / "campaign"
    assert cli.main(["campaign", "rendezvous", *f"{flags} {sweeps}".split(), f"--out={out}"]) == 1
    page = opened(out)
    assert (out / "report.html").read_bytes() == (tmp_path / "report.html").read_bytes()
    assert page.inner_text(".verdict h2") == "4 of 8 runs FAILED"
    assert "0 (≤ 77.6 %)" in page.inner_text("table")
    assert page.locator("code", has_text="rit-cbf simulate").count() == 4
    assert [each.get_attribute("id") for each in page.locator(".figure").all()] == [
        "spread",
        "sweep",
        "fuel",
    ]

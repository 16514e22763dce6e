"""A chart as a PNG or SVG file, drawn by Matplotlib with no browser and no screen."""

import math
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline

from rit_cbf_recording.files import replace_file
from rit_cbf_recording.report.charts import GREY, GRID, INK, Chart, Mark, Panel, pieces_of

_WIDTH, _PIXELS_PER_INCH, _SCALE = 1100, 100, 1.6
_POINTS_PER_PIXEL = 72 / _PIXELS_PER_INCH
_LEGEND_LETTERS = 150
_DASHES = {"solid": "-", "dot": (0, (2.5, 2.5))}
_SYMBOLS = {
    "circle": "o",
    "circle-open": "o",
    "diamond": "D",
    "square": "s",
    "cross": "P",
}
_STYLE: Any = {
    "text.parse_math": False,  # A dollar in a user's name is a dollar.
    "text.usetex": False,
    "svg.hashsalt": "rit-cbf",  # The same run gives the same file.
    "font.size": 9.5,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "grid.color": GRID,
}


def write_image(chart: Chart, path: Path) -> None:
    """The suffix of `path` gives the format."""
    with matplotlib.rc_context(_STYLE), replace_file(path) as draft:
        height = chart.rows * (chart.height + 70) + 70
        size = _WIDTH / _PIXELS_PER_INCH, height / _PIXELS_PER_INCH
        figure: Any = Figure(figsize=size, layout="constrained")
        handles: dict[Mark, Any] = {}
        for index, panel in enumerate(chart.panels, 1):
            projection = "3d" if len(panel.axes) == 3 else None
            axes = figure.add_subplot(chart.rows, chart.columns, index, projection=projection)
            marks = (*panel.marks, *(chart.symbols if index == 1 else ()))
            handles |= {mark: _draw(axes, mark, order) for order, mark in enumerate(marks)}
            _frame(axes, panel)
        if legend := chart.legend():
            names = [mark.name for mark in legend]
            lines = math.ceil(sum(len(name) + 6 for name in names) / _LEGEND_LETTERS)
            figure.legend(
                [handles[mark] for mark in legend],
                names,
                loc="lower center",
                ncols=math.ceil(len(names) / lines),
                columnspacing=1.3,
                handlelength=1.6,
                frameon=False,
            )
            # The legend's strip is kept free by hand, as Matplotlib 3.6 cannot.
            strip = (22 * lines + 10) / height
            figure.get_layout_engine().set(rect=(0.0, strip, 1.0, 1.0 - strip))
        when = f", at {chart.frames[chart.frame]}" if chart.frames else ""
        figure.suptitle(chart.title + when, fontsize=12)
        kind = path.suffix.lower()[1:]
        metadata = {"Date": None} if kind == "svg" else None
        figure.savefig(draft, format=kind, dpi=_PIXELS_PER_INCH * _SCALE, metadata=metadata)


def _frame(axes: Any, panel: Panel) -> None:
    axes.set_title(panel.title)
    flat_and_equal = panel.equal and len(panel.axes) == 2
    for name, axis in zip("xyz", panel.axes, strict=False):
        axes.set(**{f"{name}label": axis.label})
        if axis.ticks:
            getattr(axes, f"set_{name}ticks")(*zip(*axis.ticks, strict=True))
        if axis.range and not flat_and_equal:
            axes.set(**{f"{name}lim": axis.range})
    if flat_and_equal:
        # The ranges stand in for the data, so that either axis can widen to fill the panel.
        axes.ignore_existing_data_limits = True
        axes.update_datalim(np.transpose([axis.range or (0.0, 1.0) for axis in panel.axes]))
        axes.margins(0.0)
        axes.set_aspect("equal", adjustable="datalim")
    elif panel.equal:
        axes.set_box_aspect([np.ptp(axis.range or (0.0, 1.0)) for axis in panel.axes], zoom=1.05)
        axes.view_init(elev=20, azim=36)
        for axis in axes.xaxis, axes.yaxis, axes.zaxis:
            axis.set_pane_color((1.0, 1.0, 1.0, 0.0))


def _draw(axes: Any, mark: Mark, order: int) -> Any:
    """Draw a mark, and return what stands for it in the legend."""
    size, depth = mark.size * _POINTS_PER_PIXEL, 1.0 + 1e-3 * order
    if mark.kind == "mesh":
        shading = {"color": mark.colour, "alpha": mark.opacity, "shade": False}
        return axes.plot_trisurf(*mark.points.T, triangles=mark.triangles, **shading)
    if mark.kind == "labels":
        for point, text in zip(mark.points, mark.text, strict=True):
            if np.isfinite(point).all():
                place = {"xytext": (0, -9), "textcoords": "offset points", "ha": "center"}
                label = axes.annotate(text, point, color=mark.colour, size=8, **place)
                label.set_in_layout(False)
        return None
    if mark.kind == "area":
        rims = [Outline(np.vstack((p, p[:1])), closed=True) for p in pieces_of(mark.points)]
        fill = to_rgba(mark.colour, mark.opacity)
        outline = Outline.make_compound_path(*rims)
        patch = PathPatch(outline, fc=fill, ec=mark.colour, lw=size, zorder=depth)
        axes.add_artist(patch)  # add_patch would walk every segment for the limits.
        axes.update_datalim(outline.vertices)
        axes.autoscale_view()
        return patch
    style: dict[str, Any] = {"linewidth": size, "linestyle": _DASHES[mark.dash]}
    if mark.kind == "points":
        size *= 0.75 if mark.symbol == "diamond" else 1.0
        style = {"linestyle": "none", "marker": _SYMBOLS[mark.symbol], "markersize": size}
        style |= {"fillstyle": "none"} if mark.symbol == "circle-open" else {"markeredgewidth": 0}
    return axes.plot(*mark.points.T, color=mark.colour, alpha=mark.opacity, zorder=depth, **style)[
        0
    ]

"""A chart as the JSON that page.js hands to plotly.js."""

import base64
import html
from typing import Any

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf_recording.report.charts import GREY, GRID, INK, Axis, Chart, Mark, Panel

_ABOVE, _BELOW, _LEGEND = 26, 46, 34
"""Pixels for a panel's title, for its x axis, and for the legend."""

Json = dict[str, Any]


def plotly_figure(chart: Chart) -> Json:
    """`data` and `layout` for Plotly.newPlot, and the `motions` of traces for the slider."""
    pitch = chart.height + _ABOVE + _BELOW
    layout: Json = {
        "height": chart.rows * pitch + _LEGEND,
        "margin": {"l": 70, "r": 16, "t": _LEGEND, "b": 0},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        "showlegend": True,
        "hovermode": "closest",
        "annotations": [],
    }
    data: list[Json] = []
    motions, legend, first_linked = [], chart.legend(), ""
    for index, panel in enumerate(chart.panels):
        number = str(index + 1) if index else ""
        across, down = _domain(chart, index)
        if len(panel.axes) == 3:
            layout["scene"] = _scene(panel)
        else:
            x = _axis(panel.axes[0]) | {"domain": across, "anchor": f"y{number}"}
            y = _axis(panel.axes[1]) | {"domain": down, "anchor": f"x{number}"}
            if panel.equal:
                y["scaleanchor"] = f"x{number}"
            if panel.linked and first_linked:
                x["matches"] = first_linked
            elif panel.linked:
                first_linked = f"x{number}"
            layout |= {f"xaxis{number}": x, f"yaxis{number}": y}
        if panel.title:
            layout["annotations"].append(_title(panel.title, across[0], down[1]))
        marks = (*panel.marks, *(() if index else chart.symbols))
        for mark in (mark for mark in marks if len(mark.points)):
            trace = _trace(mark) | {"showlegend": mark in legend}
            if mark in legend:
                trace["legendrank"] = legend.index(mark)
            if len(panel.axes) == 2:
                trace |= {"xaxis": f"x{number}", "yaxis": f"y{number}"}
            if mark.motion:
                arrays = {name: _packed(values) for name, values in vars(mark.motion).items()}
                motions.append({"trace": len(data), "shape": mark.motion.outlines.shape, **arrays})
            data.append(trace)
    return {"data": data, "layout": layout, "motions": motions, "frames": chart.frames}


def _text(text: str) -> str:
    """plotly.js reads some HTML in its labels."""
    return html.escape(text, quote=False)


def _packed(values: Array) -> Json:
    with np.errstate(over="ignore"):
        return {"float32": base64.b64encode(values.astype("<f4").tobytes()).decode()}


def _domain(chart: Chart, index: int) -> tuple[list[float], list[float]]:
    row, column = divmod(index, chart.columns)
    pitch, gap = chart.height + _ABOVE + _BELOW, 0.075
    width, total = (1.0 + gap) / chart.columns, chart.rows * pitch
    top = 1.0 - (row * pitch + _ABOVE) / total
    across = [column * width, min((column + 1) * width - gap, 1.0)]
    return across, [top - chart.height / total, top]


def _title(text: str, left: float, top: float) -> Json:
    place = {"xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
    return {"text": f"<b>{_text(text)}</b>", "x": left, "y": top, "showarrow": False, **place}


def _axis(axis: Axis) -> Json:
    made: Json = {
        "title": {"text": _text(axis.label), "standoff": 6},
        "type": "linear",
        "gridcolor": GRID,
        "linecolor": GREY,
        "showline": True,
        "zeroline": False,
        "tickformat": ".7~g",
        "hoverformat": ".6~g",
    }
    if axis.range:
        made["range"] = axis.range
    if axis.ticks:
        made["tickvals"] = [at for at, _ in axis.ticks]
        made["ticktext"] = [_text(text) for _, text in axis.ticks]
        made["automargin"] = "left"
    return made


def _scene(panel: Panel) -> Json:
    axes = dict(zip("xyz", panel.axes, strict=True))
    spans = {name: np.ptp(axis.range or (0.0, 1.0)) for name, axis in axes.items()}
    return {
        **{f"{name}axis": _axis(axis) for name, axis in axes.items()},
        "aspectmode": "manual",
        "aspectratio": {name: float(span / max(spans.values())) for name, span in spans.items()},
        "camera": {"eye": {"x": 1.6, "y": 1.15, "z": 0.65}, "center": {"z": -0.17}},
    }


def _trace(mark: Mark) -> Json:
    solid = mark.points.shape[1] == 3
    trace: Json = {
        "type": "scatter3d" if solid else "scatter",
        "name": _text(mark.name),
        "legendgroup": _text(mark.name),
        **{axis: _packed(values) for axis, values in zip("xyz", mark.points.T, strict=False)},
        "text": list(map(_text, mark.text)),
    }
    if mark.kind == "mesh":
        assert mark.triangles is not None
        trace |= dict(zip("ijk", mark.triangles.T.tolist(), strict=True))
        trace |= {"type": "mesh3d", "color": mark.colour, "opacity": mark.opacity}
    elif mark.kind == "labels":
        font = {"color": mark.colour, "size": 11}
        trace |= {"mode": "text", "textposition": "bottom center", "textfont": font}
    elif mark.kind == "points":
        size = mark.size * (0.6 if solid else 1.0)
        marker = {"color": mark.colour, "size": size, "symbol": mark.symbol}
        trace |= {"mode": "markers", "marker": marker}
    else:
        line = {"color": mark.colour, "width": mark.size * (2 if solid else 1)}
        dash = {"solid": "solid", "dot": "2px,3px"}[mark.dash]
        trace |= {"mode": "lines", "line": line if solid else line | {"dash": dash}}
        if mark.kind == "area":
            fill = f"{mark.colour}{round(255 * mark.opacity):02x}"
            trace |= {"fill": "toself", "fillcolor": fill}
        else:
            trace["opacity"] = mark.opacity
    return trace | _hover(mark)


def _hover(mark: Mark) -> Json:
    if mark.kind not in ("line", "points") or not mark.name:
        return {"hoverinfo": "skip"}
    if mark.text:
        return {"hovertemplate": "%{text}<br>%{x}, %{y}" if mark.values is None else "%{text}"}
    if mark.values is not None:
        return {"customdata": _packed(mark.values), "hovertemplate": "%{x}, %{customdata:.5~g}"}
    return {}

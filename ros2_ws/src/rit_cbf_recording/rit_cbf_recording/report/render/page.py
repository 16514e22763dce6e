"""A report as one HTML file that needs nothing else. All text is escaped here."""

import json
import sys
from collections.abc import Iterator, Sequence
from html import escape
from importlib.util import find_spec
from pathlib import Path

from rit_cbf_recording.files import replace_file
from rit_cbf_recording.report.charts import Chart
from rit_cbf_recording.report.document import Alarm, Cell, Code, Finding, Report, Table
from rit_cbf_recording.report.render.plotly_figure import plotly_figure

_GENERATOR = '<meta name="generator" content="rit-cbf">'
# The browser itself then refuses every request. plotly.js compiles its WebGL code with eval.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)
_OPEN_ROWS = 10
_NO_PLOTLY = "The figures need plotly. Run `pip install plotly`, and then `rit-cbf report` again."


def write_page(report: Report, path: Path) -> None:
    """Write the page. Without plotly it holds the words and tables alone, and says so."""
    library = _plotly_source()
    if library is None:
        print(f"rit-cbf: {path}: {_NO_PLOTLY}", file=sys.stderr)
    with replace_file(path) as draft, draft.open("w", encoding="utf-8", errors="replace") as file:
        file.writelines(f"{part}\n" for part in _page(report, library))


def is_page(path: Path) -> bool:
    """Whether `write_page` wrote this file."""
    with path.open("rb") as file:
        return _GENERATOR.encode() in file.read(200)


def _plotly_source() -> str | None:
    """Only its script is needed, which spares the time to import the package."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        return None
    script = Path(package.origin).parent / "package_data" / "plotly.min.js"
    return script.read_text(encoding="utf-8") if script.is_file() else None


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _page(report: Report, library: str | None) -> Iterator[str]:
    yield f'<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n{_GENERATOR}'
    yield f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield f'<link rel="icon" href="data:,">\n<title>{escape(report.title)}</title>'
    yield f"<style>{_asset('page.css')}</style>\n</head>\n<body>\n<h1>{escape(report.title)}</h1>"
    yield from map(_finding, report.findings)
    for section in report.sections:
        if isinstance(section, Table):
            yield _table(section)
        elif library:
            yield _figure(section)
    if not library:
        yield f"<p>{_NO_PLOTLY}</p>"
    yield f"<footer>{escape(report.footer)}</footer>"
    if library and report.charts:
        yield f"<script>{library}</script>\n<script>{_asset('page.js')}</script>"
    yield "</body>\n</html>"


def _finding(finding: Finding) -> str:
    return (
        f'<div class="verdict {finding.tone}"><h2>{escape(finding.headline)}</h2>'
        f"<p>{escape(' '.join(finding.sentences))}</p></div>"
    )


def _table(table: Table) -> str:
    parts = [f"<section><h2>{escape(table.title)}</h2>"]
    if table.note:
        parts.append(f"<p>{escape(table.note)}</p>")
    if table.rows:
        head = "".join(f"<th>{escape(title)}</th>" for title in table.head)
        parts.append(f"<table><thead><tr>{head}</tr></thead>")
        shown = len(table.rows) if len(table.rows) <= _OPEN_ROWS + 2 else _OPEN_ROWS
        parts.append(f"<tbody>{_rows(table.rows[:shown])}</tbody>")
        if rest := table.rows[shown:]:
            parts.append(f'<tbody class="rest">{_rows(rest)}</tbody></table>')
            parts.append(f'<label class="more"><input type="checkbox"> {len(rest)} more</label>')
        else:
            parts.append("</table>")
    return "\n".join((*parts, "</section>"))


def _rows(rows: Sequence[Sequence[Cell]]) -> str:
    return "\n".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in rows)


def _cell(cell: Cell) -> str:
    if isinstance(cell, Alarm):
        return f'<td class="alarm">{escape(cell.text)}</td>'
    if isinstance(cell, Code):
        return f"<td><code>{escape(cell.text)}</code></td>"
    return f"<td>{escape(cell)}</td>"


def _figure(chart: Chart) -> str:
    # With no "<" left in it, no text can end the script element.
    figure = json.dumps(plotly_figure(chart), separators=(",", ":")).replace("<", "\\u003c")
    slider = (
        '<div class="slider"><button class="play">Play</button>'
        f'<input type="range" aria-label="time" max="{len(chart.frames) - 1}" '
        f'value="{chart.frame}" autocomplete="off"><output></output></div>'
    )
    return (
        f'<section class="figure" id="{chart.key}"><header><h2>{escape(chart.title)}</h2>'
        '<button data-format="png">PNG</button><button data-format="svg">SVG</button></header>'
        f'<p>{escape(chart.caption)}</p><div class="plot"></div>{slider * bool(chart.frames)}'
        f'<script type="application/json">{figure}</script></section>'
    )

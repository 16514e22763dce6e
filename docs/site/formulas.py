"""Renders TeX as MathML while the site is built, so that a page needs no script and no network."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

_BAR_OR_SLASH = re.compile(r"<mo(?=[^>]*>&#x000(?:7C|2F);</mo>)")


def _mathml(node: nodes.Element, display: str) -> str:
    """A browser would space the bars of a norm, and a slash, as it does a relation."""
    return _BAR_OR_SLASH.sub('<mo lspace="0" rspace="0"', convert(node.astext(), display=display))


def _inline(writer: HTML5Translator, node: nodes.math) -> None:
    writer.body.append(_mathml(node, "inline"))
    raise nodes.SkipNode


def _block(writer: HTML5Translator, node: nodes.math_block) -> None:
    writer.body.append(f'<div class="math">{_mathml(node, "block")}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
    return {"parallel_read_safe": True}

"""A Sphinx extension that writes formulas as MathML, which browsers typeset without a script."""

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator


def write_formula(writer: HTML5Translator, formula: nodes.Element) -> None:
    """Add the MathML of a LaTeX `formula` to the page, or warn if it cannot be converted."""
    is_block = isinstance(formula, nodes.math_block)
    try:
        mathml = tex2mathml(formula.astext(), as_block=is_block)
    except MathError as error:
        logging.getLogger(__name__).warning("formula: %s", error, location=formula)
    else:
        writer.body.append(f'<div class="math">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    """Offer the renderer `mathml`."""
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
    return {"parallel_read_safe": True}

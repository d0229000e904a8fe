"""A Sphinx extension that writes formulas as MathML, which browsers typeset without a script."""

import re

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator


def as_mathml(latex: str, is_block: bool) -> str:
    """Return the MathML of a formula, spaced as TeX would. Raises `MathError` for bad `latex`."""
    # GitHub knows the jump's brackets only as characters, and Docutils only by name.
    latex = latex.replace("⟦", r"\llbracket ").replace("⟧", r"\rrbracket ")
    mathml = tex2mathml(latex, as_block=is_block)
    # Browsers would stretch these signs, and put space around them.
    tight = r'<mo stretchy="false" lspace="0" rspace="0">\1</mo>'
    mathml = re.sub(r"<mo[^>]*>([‖|/⟦⟧{}])</mo>", tight, mathml)
    return re.sub(r"<mi[^>]*>([∇Α-Ω])</mi>", r'<mi mathvariant="normal">\1</mi>', mathml)


def write_formula(writer: HTML5Translator, formula: nodes.Element) -> None:
    """Add the MathML of a LaTeX `formula` to the page, or warn if it cannot be converted."""
    is_block = isinstance(formula, nodes.math_block)
    try:
        mathml = as_mathml(formula.astext(), is_block)
    except MathError as error:
        logging.getLogger(__name__).warning("formula: %s", error, location=formula)
    else:
        writer.body.append(f'<div class="math">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    """Offer the renderer `mathml`."""
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
    return {"parallel_read_safe": True}

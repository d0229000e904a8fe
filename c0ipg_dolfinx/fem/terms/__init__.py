"""How each feature enters the forms. A module here registers the term of one feature.

`collect_coefficients` takes a plate and returns what its features add to the forms' data. It raises
a `SolverError` for a feature that has no term, so that none is ever left out in silence.
"""

import pkgutil
from importlib import import_module

from .registry import Coefficients, collect_coefficients, needs_general_forms

__all__ = ["Coefficients", "collect_coefficients", "needs_general_forms"]

for _module in pkgutil.iter_modules(__path__):
    import_module(f".{_module.name}", __name__)

"""The tables of a problem file, checked."""

from .problem import Problem, parse_problem, parse_reading
from .tables import load_tables

__all__ = ["Problem", "load_tables", "parse_problem", "parse_reading"]

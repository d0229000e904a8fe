"""From the tables of a problem file to a checked `Problem`. Read `problem.py` first.

`tables` knows the keys, `shapes` reads what is drawn, and `feature_tables` hands each feature its
own tables. `precedence` settles overlapping supports once there is a mesh.
"""

from .problem import Problem, parse_problem, parse_reading
from .tables import load_tables

__all__ = ["Problem", "load_tables", "parse_problem", "parse_reading"]

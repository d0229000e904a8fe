"""From the tables of a problem file to a checked `Problem`. Read `problem.py` first.

`substitution` first puts numbers for expressions. `tables` knows the keys, `shapes` reads what
is drawn, and `feature_tables` hands each feature its own tables.
"""

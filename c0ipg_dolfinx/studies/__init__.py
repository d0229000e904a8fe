"""Studies: many independent runs, spread over groups of ranks, and joined into one result.

A request goes in, and a folder comes out, with an ordinary stored run for each part. There are two
kinds: `windows.py` solves a wide cluster in windows, and `sweeps.py` a plate for many values of its
parameters. Read `scheduling.py` first, which both use.
"""

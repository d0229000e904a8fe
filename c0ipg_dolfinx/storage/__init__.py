"""A run's folder: result.json, eigenvalues.csv, the ParaView files and the checkpoints.

In goes each `Level` of the adaptive loop; out comes, on `--resume` or `load_result`, the last level
that was stored. Read `folder.py` first: it writes the files in an order that a kill at any moment
leaves usable. `run_files.py` names them, `resuming.py` reads them back, and `migration.py` converts
those of older formats. docs/results.md describes their content.
"""

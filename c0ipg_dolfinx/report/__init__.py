"""The pictures and the page of a stored run. Nothing here loads DOLFINx or MPI.

In go result.json and the ParaView files of a run's folder; out come PNG files and report.html, in
the same folder. Read `__main__.py` first: it is the process that draws, which `launch.py` starts.
`page.py` fills the template `page.html`, and `wording.py` has the phrases that the terminal prints
too. Features are found through `model.features.KINDS`, so a new one needs no change here.
"""

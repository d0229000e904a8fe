"""Draws the pictures of docs/gallery.md, by the commands on that page. Run it from the root."""

import re
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from c0ipg_dolfinx import cli

DOCS = Path(__file__).parents[1]
ENTRY = re.compile(r"!\[mode (\d+)\]\((.+?)\).+?^c0ipg (.+?)$", re.DOTALL | re.MULTILINE)
SIZE = 640, 440  # pixels, at most


def draw(mode: str, name: str, command: str) -> None:
    """Run the `command`, and keep a small copy of its picture of `mode` under `name`."""
    with TemporaryDirectory() as run:
        if status := cli.main([*command.split(), "--out", run, "--quiet"]):
            sys.exit(status)
        picture = Image.open(Path(run, f"mode_{mode}.png")).convert("RGB")
    picture.thumbnail(SIZE, Image.Resampling.LANCZOS)
    picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1).save(DOCS / name, optimize=True)


if __name__ == "__main__":
    for entry in ENTRY.findall((DOCS / "gallery.md").read_text()):
        draw(*entry)

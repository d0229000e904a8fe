"""The names of a run's files, and how to write one so that a crash never leaves half of it.

`status.py` needs this module, so it imports no NumPy.
"""

import json
import math
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError

RESULT_FILE, TABLE_FILE, REPORT_FILE = "result.json", "eigenvalues.csv", "report.html"
PARAVIEW_FOLDER, CHECKPOINT_FOLDER = "paraview", "checkpoint"
SWEEP_FILES = SWEEP_FILE, SWEEP_TABLE_FILE = "sweep.json", "sweep.csv"
SHAPES_FILE = "shapes.npz"  # in the folder of a sweep's case
_PICTURE = re.compile(
    r"(plate|membrane|mesh|indicators|convergence|spectrum|weyl_law|sweep_branches"
    r"|(mode|sweep_shapes)_\d+)\.png"
)
_PART = re.compile(r"cases/\d{4,}|windows/\d{4,}-\d{4,}")


def case_folder(number: int) -> str:
    """Return where a sweep's case with this `number`, from 1, lies in the sweep's folder."""
    return f"cases/{number:04}"


def window_folder(first: int, last: int) -> str:
    """Return where the window that was planned for these indices lies in its run's folder."""
    return f"windows/{first:04}-{last:04}"


def holds_sweep(folder: Path) -> bool:
    """Return whether `folder` has a sweep's sweep.json, and not just a user's file of that name."""
    with suppress(OSError):
        return b'"tables_sha256"' in (folder / SWEEP_FILE).read_bytes()
    return False


def part_folders(folder: Path) -> list[Path]:
    """Return the folders of the cases or windows in `folder`."""
    found = (*folder.glob("cases/*/"), *folder.glob("windows/*/"))
    return [path for path in found if _PART.fullmatch(f"{path.parent.name}/{path.name}")]


def grid_stem(folder: Path, name: str, level: int) -> Path:
    """Return the path, without a suffix, of the ParaView grid `name` of a run's `level`."""
    return folder / PARAVIEW_FOLDER / f"{name}-{level:04}"


def picture_paths(folder: Path) -> list[Path]:
    """Return the run's pictures in `folder`, and no other files."""
    return [path for path in folder.iterdir() if _PICTURE.fullmatch(path.name) and path.is_file()]


def flush_to_disk(path: Path) -> None:
    """Wait until the file at `path` would survive a power cut."""
    with path.open("rb") as file:
        os.fsync(file.fileno())


def replace_file(path: Path, content: str | bytes, durable: bool = True) -> None:
    """Write `content` to `path` atomically: a crash leaves the old file or the new one.

    A file that can be made again need not be `durable`, and then costs no wait for the disk.
    """
    draft = path.with_name(f".{path.name}.new")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        if durable:
            flush_to_disk(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def to_json_types(value: Any) -> Any:
    """Return `value` as dicts, lists, strings and numbers, with `None` for NaN and infinity."""
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        return to_json_types(value.tolist())
    if is_dataclass(value):
        return {each.name: to_json_types(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, Mapping):
        return {key: to_json_types(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json_types(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(path: Path, document: dict[str, Any]) -> None:
    """Write a `document` of JSON types to `path`, atomically and durably.

    Each key gets a line, and so does each dict in a list of dicts.
    """

    def line(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n    " + ",\n    ".join(map(json.dumps, value)) + "\n  ]"
        return json.dumps(value)

    lines = (f'  "{key}": {line(value)}' for key, value in document.items())
    replace_file(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read_json(path: Path, newest_version: int, keys: tuple[str, ...] = ()) -> dict[str, Any]:
    """Return the document at `path`.

    Raises an `InputError` if it cannot be read, lacks one of the `keys`, or has a `format_version`
    beyond `newest_version`.
    """
    try:
        document = json.loads(path.read_bytes())
        if (version := document["format_version"]) <= newest_version:
            return {key: document[key] for key in keys} | document  # the first only checks them
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: damaged, or not written by c0ipg") from None
    raise InputError(f"{path}: format version {version} needs a newer c0ipg")

"""Checks that a user's file can be read, and decodes its text."""

import codecs
import stat
from pathlib import Path

from ..errors import InputError

MAX_MESH_MEGABYTES = 1000
_MAX_POINTER_BYTES = 1024  # by the specification of Git LFS


def check_file(path: Path, max_megabytes: int = MAX_MESH_MEGABYTES) -> int:
    """Check that the file at `path` is fit to be read, and return its size in bytes.

    Raises:
        InputError: If it is missing, unreadable, not a regular file, empty, larger than
            `max_megabytes`, or only a pointer to a large file.
    """
    try:
        status = path.stat()
        if is_regular := stat.S_ISREG(status.st_mode):  # opening a pipe would wait for ever
            path.open("rb").close()
    except FileNotFoundError:
        raise InputError("no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be opened: {getattr(error, 'strerror', error)}") from None
    if not is_regular:
        raise InputError("not a regular file")
    size = status.st_size
    if size == 0:
        raise InputError("the file is empty")
    if size > max_megabytes * 1e6:
        raise InputError(f"the file has {size / 1e6:.1f} MB; the limit is {max_megabytes} MB")
    check_not_pointer(path)
    return size


def check_not_pointer(path: Path) -> None:
    """Raise an `InputError` if `path` holds the text that Git puts in place of a large file."""
    try:
        is_small = path.is_file() and path.stat().st_size <= _MAX_POINTER_BYTES
        text = decode_text(path.read_bytes()) if is_small else ""
    except (OSError, ValueError):
        return  # whoever reads the file says why it cannot be opened
    if text.startswith("version https://git-lfs.github.com/spec/"):
        raise InputError(
            "this is a Git LFS pointer, not the file itself; fetch that with `git lfs pull`"
        )
    if text.startswith("/annex/objects/"):
        raise InputError(
            "this is a git-annex pointer, not the file itself; fetch that with `git annex get`"
        )


def decode_text(data: bytes) -> str:
    """Decode `data` as UTF-8, -16, -32 or else Windows-1252, with plain line ends and spaces."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = data.decode("utf-32", errors="replace")
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    elif b"\0" in data[:2]:  # UTF-16 without a byte order mark
        text = data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            # A wrong guess spoils only comments and names, and a spoilt name is not found.
            text = data.decode("cp1252", errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    return text.lstrip("\ufeff").rstrip("\x1a")  # a byte order mark, and DOS's end of file

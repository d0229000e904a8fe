"""Opens users' files, and decodes their text."""

import codecs
import stat
from pathlib import Path

from ..errors import InputError

MAX_MESH_MEGABYTES = 1000
_MAX_POINTER_BYTES = 1024  # by the specification of Git LFS


def check_file(path: Path, max_megabytes: int = MAX_MESH_MEGABYTES) -> int:
    """The size in bytes of a file that is fit to be read."""
    try:
        status = path.stat()
        if stat.S_ISREG(status.st_mode):  # opening a pipe would wait for ever
            path.open("rb").close()
    except FileNotFoundError:
        raise InputError("no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be opened: {getattr(error, 'strerror', error)}") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError("not a regular file")
    if status.st_size == 0:
        raise InputError("the file is empty")
    if status.st_size > max_megabytes * 1e6:
        raise InputError(
            f"the file has {status.st_size / 1e6:.1f} MB; the limit is {max_megabytes} MB"
        )
    check_not_pointer(path)
    return status.st_size


def check_not_pointer(path: Path) -> None:
    """Refuse the few lines of text that Git checks out in place of a large file."""
    try:
        is_small = path.is_file() and path.stat().st_size <= _MAX_POINTER_BYTES
        text = decode(path.read_bytes()) if is_small else ""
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


def decode(data: bytes) -> str:
    """Text as editors on any system save it, with plain line ends and spaces."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = data.decode("utf-32", errors="replace")
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    elif b"\0" in data[:2]:
        text = data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            # A wrong guess spoils only comments and names, and a spoilt name is not found.
            text = data.decode("cp1252", errors="replace")
    for odd, plain in (("\r\n", "\n"), ("\r", "\n"), ("\xa0", " ")):
        text = text.replace(odd, plain)
    return text.lstrip("\ufeff").rstrip("\x1a")

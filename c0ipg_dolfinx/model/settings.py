"""The options of a run, with their defaults and checks, for the command line, files and Python.

Each parser here takes a user's value, typed or as text. It raises an `InputError` whose message
continues the name of the option or key, as "must be a whole number…" does.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from ..errors import InputError, error_prefix, suggestion

MAX_CLUSTER_WIDTH = 500  # eigenvalues on one mesh
MIN_WINDOW = 4  # modes
MAX_INDEX = 20_000  # of an eigenvalue


def is_list(value: object) -> bool:
    """Return whether a user's `value` is a list, a tuple or an array."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def parse_number(value: object, wanted: str, accepts: Callable[[float], bool]) -> float:
    """Return `value` as a finite number for which `accepts` holds.

    Otherwise raises an `InputError`, which says that it "must be" what `wanted` describes.
    """
    try:
        number = float(str(value).replace("−", "-"))
    except ValueError:
        number = math.nan
    if not (math.isfinite(number) and accepts(number)):
        raise InputError(f"must be {wanted}, not {value!r}")
    return number


def parse_poisson(value: object) -> float:
    """Return `value` as an isotropic Poisson's ratio, or raise an `InputError`."""
    return parse_number(value, "a number above -1 and at most 0.5", lambda nu: -1 < nu <= 0.5)


def parse_integer(value: object, low: int = 1, high: float = math.inf) -> int:
    """Return `value` as a whole number from `low` to `high`; "1e5" is one."""
    span = f"from {low} to {high}" if high < math.inf else f"of at least {low}"
    wanted = f"a whole number {span}"
    return int(parse_number(value, wanted, lambda n: n == int(n) and low <= n <= high))


def parse_word(value: object, known: tuple[str, ...]) -> str:
    """Return the one of the `known` words that `value` is, whatever its case, or raise."""
    word = str(value).strip().lower().replace("ö", "o")  # for "Dörfler"
    if word not in known:
        raise InputError(f"cannot be {value!r}; {suggestion(word, known)}")
    return word


def _parse_cluster(value: Any) -> tuple[int, int]:
    """Return the first and last index of 15, "15-16", "15,16,17", (15, 17) or range(15, 18)."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        words = list(islice(value, MAX_INDEX + 1))
    else:
        words = re.split(r"\s*(?:[-–,:]|\.\.)\s*", str(value))
    try:
        indices = [parse_integer(word) for word in words]
        first, last = indices[0], indices[-1]
    except (InputError, IndexError):
        raise InputError(f"must be indices from 1, such as 3 or 15-16, not {value!r}") from None
    is_span = len(indices) == 2 and "," not in (value if isinstance(value, str) else "")
    if last > MAX_INDEX:
        raise InputError(f"ends at {last}; the limit is index {MAX_INDEX}")
    if last < first or not (is_span or indices == list(range(first, last + 1))):
        raise InputError(f"must be rising indices with no gap, such as 15-16, not {value!r}")
    return first, last


def parse_flag(value: object) -> bool:
    """Return `value` as a bool; it may be true, false, yes or no."""
    return parse_word(value, ("true", "false", "yes", "no")) in ("true", "yes")


class Hertz(tuple[float, float]):
    """A band that was typed with its unit, and so cannot stand for eigenvalues."""


class DeckBand(tuple[float, float]):
    """A band that a deck asks for. Its `origin` names the card, as the user typed no band."""

    origin: str

    @classmethod
    def of(cls, low: float, high: float, origin: str) -> "DeckBand":
        """Return the band between two frequencies, with 0 ≤ `low` < `high`."""
        band = cls((float(low), float(high)))
        band.origin = origin
        return band


def _parse_band(value: Any) -> tuple[float, float]:
    """Return the ends of "20:2000", "20-2000 Hz", "1 kHz .. 2 kHz" or (20, 2000).

    The result is a `Hertz`, converted from kHz, if a unit was typed. A `DeckBand` is returned as it
    is.
    """
    if isinstance(value, DeckBand):
        return value
    is_pair = isinstance(value, Iterable) and not isinstance(value, str)
    words = list(islice(value, 3)) if is_pair else re.split(r"[:–]|\.\.|(?<![eE])-", str(value))
    ends = [re.findall(r"\A(.*?)(k?hz)?\s*\Z", str(word).lower(), re.S)[0] for word in words]
    wanted = f"must be a rising range from 0 or more, such as 20:2000, not {value!r}"
    try:
        low, high = (
            parse_number(number, "", lambda x: 0 <= x < 1e30)
            * (1e3 if (unit or ends[-1][1]) == "khz" else 1)  # the last unit serves both ends
            for number, unit in ends
        )
    except ValueError:  # a bad number, or not two of them
        raise InputError(wanted) from None
    if high <= low:
        raise InputError(wanted)
    is_in_hertz = isinstance(value, Hertz) or any(unit for _, unit in ends)
    return Hertz((low, high)) if is_in_hertz else (low, high)


def _parse_penalty(value: object) -> float | str:
    """Return the penalty σ as a number, or "auto"."""
    if str(value).strip().lower() == "auto":
        return "auto"
    return parse_number(value, "'auto' or a positive number up to 1e8", lambda s: 0 < s <= 1e8)


def _parse_degree(value: object) -> int | None:
    """Return the polynomial degree, or `None` for "auto"."""
    return None if str(value).strip().lower() == "auto" else parse_integer(value, 2, 9)


def _option(default: object, parse: Callable[[Any], object], meaning: str) -> Any:
    """Return a field of `Settings` that `parse` checks, and that `--help` explains by `meaning`."""
    return field(default=default, metadata={"parse": parse, "meaning": meaning})


def _choice(words: tuple[str, ...], meaning: str) -> Any:
    """Return an `_option` that is one of these `words`; the first is the default."""
    return _option(words[0], partial(parse_word, known=words), meaning)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of a run, as `solve` takes and describes them.

    Values may be text, as on the command line, and are parsed on creation. `None` stands for the
    default; where that is `None` too, the solver chooses.

    Raises:
        InputError: If a value is out of range. The message names the option.
    """

    cluster: tuple[int, int] = _option(
        (1, 1),
        _parse_cluster,
        "indices from 1, rigid modes counted: 15, 15-16 or 15,16 (default 1)",
    )
    tol: float = _option(
        1e-6,
        partial(parse_number, wanted="at least 0 and below 1", accepts=lambda t: 0 <= t < 1),
        "stop when every estimated relative error is below this; 0 never does (default 1e-6)",
    )
    max_dofs: int | None = _option(
        None, parse_integer, "stop after the first level with this many dofs (default: about 4 GB)"
    )
    max_levels: int | None = _option(None, parse_integer, "stop after this many solves")
    degree: int | None = _option(
        None, _parse_degree, "polynomial degree, 2 to 9 (default: from the tolerance and the mesh)"
    )
    penalty: float | str = _option("auto", _parse_penalty, "the paper's sigma, or auto (default)")
    refinement: str = _choice(
        ("predictive", "dorfler", "uniform"),
        "predictive (default), dorfler (the paper's loop) or uniform",
    )
    theta: float = _option(
        0.5,
        partial(parse_number, wanted="above 0 and at most 1", accepts=lambda t: 0 < t <= 1),
        "the fraction of the estimator that dorfler refinement marks (default 0.5)",
    )
    problem: str = _choice(("vibration", "buckling"), "vibration (default) or buckling")
    poisson: float | None = _option(
        None, parse_poisson, "Poisson's ratio (default 0.3 where it matters, else 0)"
    )
    band: tuple[float, float] | None = _option(
        None,
        _parse_band,
        "every mode in this range, such as 20:2000: hertz with a material, else eigenvalues",
    )
    first_mesh: str = _choice(
        ("auto", "given"),
        "auto (default) may start from a coarser or better mesh; given keeps the file's cells",
    )
    certify: bool = _option(
        False, parse_flag, "guaranteed bounds; --tol then applies to their relative width"
    )

    window: int | None = _option(
        None,
        partial(parse_integer, low=MIN_WINDOW, high=MAX_CLUSTER_WIDTH),
        "solve in windows of about so many modes, each on its own mesh (default: beyond 500 modes)",
    )

    def __post_init__(self) -> None:
        # The solver sets a band's cluster. That may be empty, so it is not checked.
        is_from_band = self.band is not None and isinstance(self.cluster, tuple | list)
        for option in fields(self):
            value = getattr(self, option.name)
            parse = tuple if option.name == "cluster" and is_from_band else option.metadata["parse"]
            with error_prefix(f"{option.name} "):
                parsed = option.default if value is None else parse(value)
            object.__setattr__(self, option.name, parsed)

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "Settings":
        """Return the settings for a user's `options`, by name.

        Raises an `InputError` for a bad value, an unknown name, or both a band and a cluster.
        """
        for name in options:
            if name not in OPTION_NAMES:
                raise InputError(f"unknown option {name!r}; {suggestion(name, OPTION_NAMES)}")
        if options.get("band") is not None and options.get("cluster") is not None:
            raise InputError("band and cluster both choose the modes; give one of them")
        return cls(**options)

    @classmethod
    def overriding(cls, file_options: Mapping[str, Any], given: Mapping[str, Any]) -> "Settings":
        """Return the settings of a file's `file_options`, overridden by the `given` options.

        A given band or cluster replaces both the file's band and its cluster. An option given as
        `None` resets the file's value to the default; leave it out to keep that value. Raises as
        `from_options` does.
        """
        choices = ("band", "cluster")
        replaced = choices if any(given.get(name) is not None for name in choices) else ()
        kept = {name: value for name, value in file_options.items() if name not in replaced}
        return cls.from_options({**kept, **given})

    @property
    def is_in_windows(self) -> bool:
        """Whether windows are asked for, or the cluster is too wide for one mesh."""
        return bool(self.window or (not self.band and len(self.indices) > MAX_CLUSTER_WIDTH))

    @property
    def indices(self) -> range:
        """The indices of the cluster's eigenvalues, counted from 1."""
        return range(self.cluster[0], self.cluster[1] + 1)


OPTION_NAMES = tuple(option.name for option in fields(Settings))


def cluster_name(first: int, last: int) -> str:
    """Return the indices from `first` to `last` as a user types them: "3" or "15-16"."""
    return str(first) if first == last else f"{first}-{last}"

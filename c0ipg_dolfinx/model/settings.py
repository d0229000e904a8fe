"""How a plate is solved. Each default and each check stands here, for CLI, file and API alike."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from ..errors import InputError, suggestion

MAX_CLUSTER_WIDTH = 500
MAX_INDEX = 20_000


def is_list(value: object) -> bool:
    """Return whether a user's `value` is a list, a tuple or an array."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def parse_number(value: object, wanted: str, accepts: Callable[[float], bool]) -> float:
    """A finite number, typed as one or as text, for which `accepts` holds."""
    try:
        number = float(str(value).replace("−", "-"))
    except ValueError:
        number = math.nan
    if not (math.isfinite(number) and accepts(number)):
        raise InputError(f"must be {wanted}, not {value!r}")
    return number


def parse_poisson(value: object) -> float:
    return parse_number(value, "a number above -1 and at most 0.5", lambda nu: -1 < nu <= 0.5)


def _whole(value: object, least: int = 1, most: float = math.inf) -> int:
    span = f"from {least} to {most}" if most < math.inf else f"of at least {least}"
    wanted = f"a whole number {span}"
    return int(parse_number(value, wanted, lambda n: n == int(n) and least <= n <= most))


def parse_word(value: object, known: tuple[str, ...]) -> str:
    word = str(value).strip().lower().replace("ö", "o")
    if word not in known:
        raise InputError(f"cannot be {value!r}; {suggestion(word, known)}")
    return word


def _cluster(value: Any) -> tuple[int, int]:
    """First and last index from 15, "15-16", "15,16,17", (15, 17) or range(15, 18)."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        words = list(islice(value, MAX_INDEX + 1))
    else:
        words = re.split(r"\s*(?:[-–,:]|\.\.)\s*", str(value))
    try:
        indices = [_whole(word) for word in words]
        first, last = indices[0], indices[-1]
    except (InputError, IndexError):
        raise InputError(f"must be indices from 1, such as 3 or 15-16, not {value!r}") from None
    is_span = len(indices) == 2 and "," not in (value if isinstance(value, str) else "")
    if last > MAX_INDEX:
        raise InputError(f"ends at {last}; the limit is index {MAX_INDEX}")
    if last < first or not (is_span or indices == list(range(first, last + 1))):
        raise InputError(f"must be rising indices with no gap, such as 15-16, not {value!r}")
    if last - first >= MAX_CLUSTER_WIDTH:
        raise InputError(
            f"holds {last - first + 1} eigenvalues; the limit is {MAX_CLUSTER_WIDTH} in one run"
        )
    return first, last


def parse_flag(value: object) -> bool:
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


def _band(value: Any) -> tuple[float, float]:
    """The ends of a range from "20:2000", "20-2000 Hz", "1 kHz .. 2 kHz" or (20, 2000)."""
    if isinstance(value, DeckBand):
        return value
    is_pair = isinstance(value, Iterable) and not isinstance(value, str)
    words = list(islice(value, 3)) if is_pair else re.split(r"[:–]|\.\.|(?<![eE])-", str(value))
    ends = [re.fullmatch(r"(.*?)(k?hz)?\s*", str(word).lower(), re.S) for word in words]
    wanted = f"must be a rising range from 0 or more, such as 20:2000, not {value!r}"
    try:
        low, high = (
            parse_number(end[1], "", lambda x: 0 <= x < 1e30)
            * (1e3 if (end[2] or last[2]) == "khz" else 1)
            for end, last in zip(ends, [ends[-1]] * 2, strict=True)
            if end and last
        )
    except (ValueError, IndexError):
        raise InputError(wanted) from None
    if high <= low:
        raise InputError(wanted)
    is_in_hertz = isinstance(value, Hertz) or any(end and end[2] for end in ends)
    return Hertz((low, high)) if is_in_hertz else (low, high)


def _penalty(value: object) -> float | str:
    if str(value).strip().lower() == "auto":
        return "auto"
    return parse_number(value, "'auto' or a positive number up to 1e8", lambda s: 0 < s <= 1e8)


def _degree(value: object) -> int | None:
    return None if str(value).strip().lower() == "auto" else _whole(value, 2, 8)


def _option(default: object, parse: Callable[[Any], object], meaning: str) -> Any:
    return field(default=default, metadata={"parse": parse, "meaning": meaning})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of a run, checked on creation. `None` leaves the choice to the solver."""

    cluster: tuple[int, int] = _option(
        (1, 1), _cluster, "indices from 1, rigid modes counted: 15, 15-16 or 15,16 (default 1)"
    )
    tol: float = _option(
        1e-6,
        partial(parse_number, wanted="at least 0 and below 1", accepts=lambda t: 0 <= t < 1),
        "stop when every estimated relative error is below this; 0 never does (default 1e-6)",
    )
    max_dofs: int | None = _option(
        None, _whole, "stop after the first level with this many dofs (default: about 4 GB)"
    )
    max_levels: int | None = _option(None, _whole, "stop after this many solves")
    degree: int | None = _option(
        None, _degree, "polynomial degree, 2 to 8 (default: from the tolerance and the mesh)"
    )
    penalty: float | str = _option("auto", _penalty, "the paper's sigma, or auto (default)")
    refinement: str = _option(
        "predictive",
        partial(parse_word, known=("predictive", "dorfler", "uniform")),
        "predictive (default), dorfler (the paper's loop) or uniform",
    )
    theta: float = _option(
        0.5,
        partial(parse_number, wanted="above 0 and at most 1", accepts=lambda t: 0 < t <= 1),
        "the share of the estimator that dorfler refinement marks (default 0.5)",
    )
    problem: str = _option(
        "vibration",
        partial(parse_word, known=("vibration", "buckling")),
        "vibration (default) or buckling",
    )
    poisson: float | None = _option(
        None, parse_poisson, "Poisson's ratio (default 0.3 where it matters, else 0)"
    )

    band: tuple[float, float] | None = _option(
        None,
        _band,
        "every mode in this range, such as 20:2000: hertz with a material, else eigenvalues",
    )
    first_mesh: str = _option(
        "auto",
        partial(parse_word, known=("auto", "given")),
        "auto (default) may start from a coarser or better mesh; given keeps the file's cells",
    )
    certify: bool = _option(
        False, parse_flag, "guaranteed bounds; --tol then applies to their relative width"
    )

    def __post_init__(self) -> None:
        has_band = self.band is not None
        for option in fields(self):
            value = getattr(self, option.name)
            if option.name == "cluster" and has_band and isinstance(value, tuple | list):
                object.__setattr__(self, "cluster", tuple(value))  # the run's own; it may be empty
                continue
            try:
                parsed = option.default if value is None else option.metadata["parse"](value)
            except InputError as error:
                raise InputError(f"{option.name} {error}") from None
            object.__setattr__(self, option.name, parsed)

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "Settings":
        """Like the constructor, but an unknown name is an `InputError` with a suggestion."""
        for name in options:
            if name not in OPTION_NAMES:
                raise InputError(f"unknown option {name!r}; {suggestion(name, OPTION_NAMES)}")
        if options.get("band") is not None and options.get("cluster") is not None:
            raise InputError("band and cluster both choose the modes; give one of them")
        return cls(**options)

    @classmethod
    def overriding(cls, file_options: Mapping[str, Any], given: Mapping[str, Any]) -> "Settings":
        """A file's options under those given. A given band or cluster replaces either."""
        choices = ("band", "cluster")
        replaced = choices if any(given.get(name) is not None for name in choices) else ()
        kept = {name: value for name, value in file_options.items() if name not in replaced}
        return cls.from_options({**kept, **given})

    @property
    def indices(self) -> range:
        return range(self.cluster[0], self.cluster[1] + 1)


OPTION_NAMES = tuple(option.name for option in fields(Settings))


def cluster_name(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"

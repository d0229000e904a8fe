"""Compiled forms, and a cache for them that needs no locks.

Forms are compiled in a private folder, which is then renamed into place. A killed compile or two at
once thus leave nothing that another run could wait for. A folder holds a library for each form
and a list of the symbols that it takes, so a later run need not write the forms out in UFL again.
That shortcut relies on DOLFINx's internals; with an untested DOLFINx, the folder is FFCx's cache.
"""

import hashlib
import json
import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from math import prod
from pathlib import Path
from typing import Any

from mpi4py import MPI

import basix.ufl
import dolfinx
import ffcx
import numpy as np
import ufl

from .. import __version__
from ..errors import SolverError
from ..mesh.compat import may_use_internals
from ..parallel import collectively
from .form_context import FormContext, FormKey

# FFCx would otherwise round basis values within 1e-6 of 0 or ±1, and merge tables that close.
FFCX_OPTIONS = {"scalar_type": np.float64, "table_rtol": 1e-13, "table_atol": 1e-13}
# The matrix of a_h is sparse only if the rounding of Bernstein's second derivatives counts as 0.
EXACT_ZEROS = {"table_atol": 1e-10}
REORDERED_SUMS = ["-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math"]
CONTENTS = "forms.json"


@dataclass(frozen=True)
class CompiledForms:
    symbols: Any
    by_name: dict[str, Any]


_loaded: dict[tuple[type[FormContext], FormKey], CompiledForms] = {}


@cache
def _compiler_flags() -> list[str]:
    """AVX2 where this processor has it. The flags are in the cache's key, so nodes may differ."""
    features: set[str] = set()
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        features = set(next((line for line in lines if line.startswith("flags")), "").split())
    has_avx2 = {"avx2", "fma"} <= features and not os.environ.get("C0IPG_PORTABLE")
    vectors = ["-mavx2", "-mfma", "-ffp-contract=fast"] if has_avx2 else []
    return ["-O3", "-g0", "-fno-math-errno", *vectors]


def _cache_roots() -> list[Path]:
    """Where forms may lie, the preferred place first. An image ships some under its prefix."""
    user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    roots = [Path(os.environ.get("C0IPG_CACHE") or user / "c0ipg"), Path(sys.prefix, "share/c0ipg")]
    return [root.absolute() for root in roots]


def _sources(family: type[FormContext]) -> bytes:
    """This file, those of the family, and those that they take functions or classes from."""
    own = {each.__module__ for each in family.__mro__[:-1]}
    values = (value for name in own for value in vars(sys.modules[name]).values())
    names = {str(getattr(value, "__module__", "")) for value in values} | own | {__name__}
    ours = sorted(name for name in names if name.startswith(__name__.partition(".")[0]))
    return b"".join(Path(str(sys.modules[name].__file__)).read_bytes() for name in ours)


def _folder_name(family: type[FormContext], kind: FormKey) -> str:
    versions = [__version__, *(each.__version__ for each in (basix, dolfinx, ffcx, ufl))]
    build = sys.version, platform.machine(), _compiler_flags(), ffcx.get_options(FFCX_OPTIONS)
    key = hashlib.sha256(repr((versions, build, family, kind)).encode() + _sources(family))
    return f"{kind.problem}-{kind.degree}-{key.hexdigest()[:16]}"


def _compile_form(form: ufl.Form, folder: Path) -> Any:
    flags = _compiler_flags() + REORDERED_SUMS
    options = {"cache_dir": folder, "cffi_extra_compile_args": flags, "timeout": 1}
    joins_cells = len(form.arguments()) == 2 and form.integrals_by_type("interior_facet")
    tables = FFCX_OPTIONS | (EXACT_ZEROS if joins_cells else {})
    return dolfinx.fem.compile_form(MPI.COMM_SELF, form, tables, options)


def _entry(compiled: Any, symbols: FormContext) -> dict[str, Any]:
    form, names = compiled.ufl_form, {id(value): name for name, value in vars(symbols).items()}
    return {
        "library": Path(compiled.module.__file__).name,
        "elements": [
            (e.degree, e.lagrange_variant.name, e.reference_value_shape, e.discontinuous)
            for e in (argument.ufl_element() for argument in form.arguments())
        ],
        "symbols": [names[id(symbol)] for symbol in (*form.coefficients(), *form.constants())],
        "measures": [
            *dict.fromkeys((i.integral_type(), i.subdomain_id()) for i in form.integrals())
        ],
    }


def _outline(entry: dict[str, Any], symbols: FormContext) -> ufl.Form:
    """A short form with the real one's arguments, symbols and measures: all that binding reads."""
    factors = [getattr(symbols, name) for name in entry["symbols"]]
    for number, (degree, variant, shape, is_broken) in enumerate(entry["elements"]):
        options = {"shape": tuple(shape), "discontinuous": is_broken}
        element = basix.ufl.element(
            "P", "triangle", degree, basix.LagrangeVariant[variant], **options
        )
        factors.append(ufl.Argument(ufl.FunctionSpace(symbols.domain, element), number))
    term = prod(each[(0,) * len(each.ufl_shape)] for each in factors)
    return sum(term * ufl.Measure(name, symbols.domain, part) for name, part in entry["measures"])


def _open(folder: Path, symbols: FormContext) -> CompiledForms:
    if not may_use_internals():
        written = symbols.forms_to_compile().items()
        return CompiledForms(symbols, {name: _compile_form(form, folder) for name, form in written})
    forms = {}
    for name, entry in json.loads((folder / CONTENTS).read_text()).items():
        spec: Any = spec_from_file_location(
            entry["library"].split(".")[0], folder / entry["library"]
        )
        spec.loader.exec_module(module := module_from_spec(spec))
        (code,) = (getattr(module.lib, key) for key in dir(module.lib) if key.startswith("form_"))
        outline = _outline(entry, symbols)
        forms[name] = dolfinx.fem.forms.CompiledForm(outline, code, module, "", np.float64)
    return CompiledForms(symbols, forms)


def _compile_in(folder: Path, symbols: FormContext) -> None:
    forms = symbols.forms_to_compile().items()
    entries = {name: _entry(_compile_form(form, folder), symbols) for name, form in forms}
    for leftover in {*folder.iterdir()} - {folder / each["library"] for each in entries.values()}:
        leftover.unlink()
    (folder / CONTENTS).write_text(json.dumps(entries))


def _load(family: type[FormContext], kind: FormKey) -> CompiledForms | None:
    name = _folder_name(family, kind)
    for folder in (root / name for root in _cache_roots()):
        try:
            if folder.is_dir():
                return _open(folder, family(kind))
        except (OSError, ImportError, ValueError):  # damaged, as by a purge of old files
            shutil.rmtree(folder, ignore_errors=True)
    return None


@contextmanager
def _own_compiler_on_path() -> Iterator[None]:
    """Let conda's compiler be found where its environment is not activated, as in a notebook."""
    path = os.environ.get("PATH", os.defpath)
    os.environ["PATH"] = os.pathsep.join([path, str(Path(sys.base_prefix, "bin"))])
    try:
        yield
    finally:
        os.environ["PATH"] = path


def _build(family: type[FormContext], kind: FormKey) -> CompiledForms:
    root = _cache_roots()[0]
    try:
        root.mkdir(parents=True, exist_ok=True)
        private = Path(tempfile.mkdtemp(prefix="building-", dir=root))
    except OSError:
        private = Path(tempfile.mkdtemp(prefix="c0ipg-"))
    try:
        symbols = family(kind)
        with _own_compiler_on_path():
            if may_use_internals():
                _compile_in(private, symbols)
            compiled = _open(private, symbols)
        with suppress(OSError):  # another run was first, or the cache is read-only
            private.chmod(0o755)
            private.rename(root / _folder_name(family, kind))
        return compiled
    except Exception as error:
        raise SolverError(
            f"the forms could not be compiled in {private.parent} ({error}); this needs a C "
            "compiler, Python's headers and some free space"
        ) from error
    finally:
        shutil.rmtree(private, ignore_errors=True)


def compiled_forms(
    comm: MPI.Comm,
    family: type[FormContext],
    kind: FormKey,
    announce: Callable[[], None] = lambda: None,
) -> CompiledForms:
    """Load the forms, or call `announce` on all ranks and compile them. Collective."""
    key = family, kind

    def obtain(may_build: bool) -> None:
        if key not in _loaded and (found := _load(*key) or (may_build and _build(*key))):
            _loaded[key] = found

    collectively(comm, lambda: obtain(False))
    if comm.allreduce(key not in _loaded):
        announce()
        collectively(comm, lambda: obtain(comm.rank == 0))
        collectively(comm, lambda: obtain(True))  # ranks that do not share rank 0's cache
    return _loaded[key]

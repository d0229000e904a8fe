"""Compiled forms, and a cache for them that needs no locks.

Forms are compiled in a private folder, which is then renamed into place. A killed compile or two at
once thus leave nothing that another run could wait for. A folder holds a library for each form and
a list of its coefficients and constants, so a later run need not write the forms out in UFL again.
That shortcut relies on DOLFINx's internals; with an untested DOLFINx, the folder is FFCx's cache.

Start at `compiled_forms`, at the end.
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
MANIFEST = "forms.json"  # in each folder, the `_manifest_entry` of each form


@dataclass(frozen=True)
class CompiledForms:
    """A set of compiled forms, which belong to no mesh yet.

    Attributes:
        context: The `FormContext` that wrote them, which has their coefficients and constants.
        by_name: A DOLFINx `CompiledForm` for each of its `forms_to_compile`.
    """

    context: Any
    by_name: dict[str, Any]


_loaded: dict[tuple[type[FormContext], FormKey], CompiledForms] = {}


@cache
def _compiler_flags() -> list[str]:
    """Return the C flags, with AVX2 if this processor has it.

    They are part of the cache's key, so unlike nodes can share a cache.
    """
    features: set[str] = set()
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        features = set(next((line for line in lines if line.startswith("flags")), "").split())
    has_avx2 = {"avx2", "fma"} <= features and not os.environ.get("C0IPG_PORTABLE")
    vectors = ["-mavx2", "-mfma", "-ffp-contract=fast"] if has_avx2 else []
    return ["-O3", "-g0", "-fno-math-errno", *vectors]


def _cache_roots() -> list[Path]:
    """Return the user's cache, and then the one that a container image ships under its prefix."""
    user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    roots = [Path(os.environ.get("C0IPG_CACHE") or user / "c0ipg"), Path(sys.prefix, "share/c0ipg")]
    return [root.absolute() for root in roots]


def _sources(context_type: type[FormContext]) -> bytes:
    """Return the source code that the forms of `context_type` depend on.

    That is this file, the files of the class and its bases, and those of this package from which
    they import functions or classes.
    """
    own = {each.__module__ for each in context_type.__mro__[:-1]}
    values = (value for name in own for value in vars(sys.modules[name]).values())
    names = {str(getattr(value, "__module__", "")) for value in values} | own | {__name__}
    ours = sorted(name for name in names if name.startswith(__name__.partition(".")[0]))
    return b"".join(Path(str(sys.modules[name].__file__)).read_bytes() for name in ours)


def _folder_name(context_type: type[FormContext], key: FormKey) -> str:
    """Return the name of these forms' folder, with a hash of all that their libraries depend on."""
    versions = [__version__, *(each.__version__ for each in (basix, dolfinx, ffcx, ufl))]
    build = sys.version, platform.machine(), _compiler_flags(), ffcx.get_options(FFCX_OPTIONS)
    inputs = repr((versions, build, context_type, key)).encode() + _sources(context_type)
    return f"{key.problem}-{key.degree}-{hashlib.sha256(inputs).hexdigest()[:16]}"


def _compile_form(form: ufl.Form, folder: Path) -> Any:
    """Return the `CompiledForm` of `form`, which FFCx builds in `folder`, or finds there."""
    flags = _compiler_flags() + REORDERED_SUMS
    options = {"cache_dir": folder, "cffi_extra_compile_args": flags, "timeout": 1}
    joins_cells = len(form.arguments()) == 2 and form.integrals_by_type("interior_facet")
    tables = FFCX_OPTIONS | (EXACT_ZEROS if joins_cells else {})
    return dolfinx.fem.compile_form(MPI.COMM_SELF, form, tables, options)


def _manifest_entry(compiled: Any, context: FormContext) -> dict[str, Any]:
    """Return, for JSON, the library of a `compiled` form and all that `_stub_form` needs."""
    form = compiled.ufl_form
    names = {id(value): name for name, value in vars(context).items()}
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


def _stub_form(entry: dict[str, Any], context: FormContext) -> ufl.Form:
    """Return a one-term form with the arguments, coefficients, constants and measures of `entry`.

    `dolfinx.fem.create_form` reads no more of a compiled form's UFL, so this can stand for the true
    form, which is slow to write out.
    """
    factors = [getattr(context, name) for name in entry["symbols"]]
    for number, (degree, variant, shape, is_discontinuous) in enumerate(entry["elements"]):
        options = {"shape": tuple(shape), "discontinuous": is_discontinuous}
        element = basix.ufl.element(
            "P", "triangle", degree, basix.LagrangeVariant[variant], **options
        )
        factors.append(ufl.Argument(ufl.FunctionSpace(context.domain, element), number))
    term = prod(each[(0,) * len(each.ufl_shape)] for each in factors)
    return sum(term * ufl.Measure(name, context.domain, part) for name, part in entry["measures"])


def _open(folder: Path, context: FormContext) -> CompiledForms:
    """Load the forms of `context` from `folder`. With an untested DOLFINx, compile any missing."""
    if not may_use_internals():
        written = context.forms_to_compile().items()
        return CompiledForms(context, {name: _compile_form(form, folder) for name, form in written})
    forms = {}
    for name, entry in json.loads((folder / MANIFEST).read_text()).items():
        library = entry["library"]
        spec: Any = spec_from_file_location(library.split(".")[0], folder / library)
        spec.loader.exec_module(module := module_from_spec(spec))
        (code,) = (getattr(module.lib, key) for key in dir(module.lib) if key.startswith("form_"))
        stub = _stub_form(entry, context)
        forms[name] = dolfinx.fem.forms.CompiledForm(stub, code, module, "", np.float64)
    return CompiledForms(context, forms)


def _compile_in(folder: Path, context: FormContext) -> None:
    """Compile the forms of `context`, and leave only their libraries and manifest in `folder`."""
    forms = context.forms_to_compile().items()
    entries = {name: _manifest_entry(_compile_form(form, folder), context) for name, form in forms}
    for leftover in {*folder.iterdir()} - {folder / each["library"] for each in entries.values()}:
        leftover.unlink()
    (folder / MANIFEST).write_text(json.dumps(entries))


def _load(context_type: type[FormContext], key: FormKey) -> CompiledForms | None:
    """Return the forms from the first cache that has them, or `None`. Deletes a damaged folder."""
    name = _folder_name(context_type, key)
    for folder in (root / name for root in _cache_roots()):
        try:
            if folder.is_dir():
                return _open(folder, context_type(key))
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


def _build(context_type: type[FormContext], key: FormKey) -> CompiledForms:
    """Compile and return the forms, and put them in the user's cache if that can be written."""
    root = _cache_roots()[0]
    try:
        root.mkdir(parents=True, exist_ok=True)
        private = Path(tempfile.mkdtemp(prefix="building-", dir=root))
    except OSError:
        private = Path(tempfile.mkdtemp(prefix="c0ipg-"))
    try:
        context = context_type(key)
        with _own_compiler_on_path():
            if may_use_internals():
                _compile_in(private, context)
            compiled = _open(private, context)
        with suppress(OSError):  # another run was first, or the cache is read-only
            private.chmod(0o755)
            private.rename(root / _folder_name(context_type, key))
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
    context_type: type[FormContext],
    key: FormKey,
    announce: Callable[[], None] = lambda: None,
) -> CompiledForms:
    """Return the forms of `context_type(key)`: from memory, the cache or the compiler. Collective.

    Args:
        comm: The ranks that need the forms. Rank 0 compiles for all that share its cache.
        context_type: The class that writes the forms, such as `PaperForms`.
        key: Their degree and the other choices that they depend on.
        announce: Is called on all ranks before a compilation, which takes a while.

    Raises:
        SolverError: If they cannot be compiled.
    """
    which = context_type, key

    def obtain(may_build: bool) -> None:
        if which not in _loaded and (found := _load(*which) or (may_build and _build(*which))):
            _loaded[which] = found

    collectively(comm, lambda: obtain(may_build=False))
    if comm.allreduce(which not in _loaded):
        announce()
        collectively(comm, lambda: obtain(may_build=comm.rank == 0))
        collectively(comm, lambda: obtain(may_build=True))  # ranks without rank 0's cache
    return _loaded[which]

"""Removes from the image's conda environment what c0ipg never uses. Run it with that Python."""

import json
import pkgutil
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import c0ipg_dolfinx

PREFIX = Path(sys.prefix)
# Qt is for VTK's windows. The others are for compiling C++, and forms are C.
PACKAGES = "qt6-main", "libsanitizer", "libstdcxx-devel_*"
FILES = """
    etc/conda/test-files fonts lib/cmake lib/*.a lib/*.bak lib/libompd.so lib/vtk-* lib/ucc/*cuda*
    lib/gcc/*/*/plugin lib/gcc/*/*/libstdc++* lib/gcc/*/*/lib*san* libexec/gcc/*/*/cc1?*
    libexec/gcc/*/*/lto1 */sysroot/usr/lib64/locale */sysroot/usr/lib64/gconv
    */sysroot/usr/lib64/libc.a */sysroot/usr/share share/doc share/gir-* share/info share/locale
    share/man share/opencascade share/proj lib/python3*/idlelib lib/python3*/site-packages/med
    lib/python3*/site-packages/**/tests lib/python3*/site-packages/vtkmodules/*.pyi
"""
# Of these libraries, only those stay that c0ipg or PyVista can load.
VTK = "lib/libvtk* lib/libviskores* lib/python3*/site-packages/vtkmodules/*.so"


def matching(patterns: str) -> list[Path]:
    """Return the paths in the environment that match any of the patterns."""
    return [path for pattern in patterns.split() for path in PREFIX.glob(pattern)]


def remove(paths: list[Path]) -> None:
    """Delete files, links and folders."""
    for path in paths:
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def files_of(package: str) -> list[Path]:
    """Return the files that conda installed for a package, whose name may be a pattern."""
    records = matching(f"conda-meta/{package}-[0-9]*.json")
    return [PREFIX / name for file in records for name in json.loads(file.read_text())["files"]]


def vtk_modules_of_pyvista() -> set[str]:
    """Return the names of VTK's modules that PyVista's source names. It imports them on use."""
    sources = matching("lib/python3*/site-packages/pyvista/**/*.py")
    words = {word for path in sources for word in re.findall(r"vtk\w+", path.read_text())}
    built = {path.name.partition(".")[0] for path in matching(VTK) if "vtkmodules" in path.parts}
    return {name for name in words & built if "Qt" not in name}


def loaded_libraries() -> set[Path]:
    """Import all that c0ipg and PyVista may, and return the files that this process has loaded."""
    for name in vtk_modules_of_pyvista():
        import_module(f"vtkmodules.{name}")
    for module in pkgutil.walk_packages(c0ipg_dolfinx.__path__, "c0ipg_dolfinx."):
        if not module.name.endswith("__main__"):
            import_module(module.name)
    lines = Path("/proc/self/maps").read_text().splitlines()
    return {Path(line.split()[-1]) for line in lines}


def strip_symbols() -> None:
    """Drop the debugging symbols of programs and libraries."""
    (strip,) = matching("bin/*-conda-*-strip")
    for path in matching("lib/**/*.so* bin/python3.* libexec/gcc/*/*/cc1"):
        if path.is_file() and not path.is_symlink():
            # Into a new file, as this process has some of them loaded. Scripts fail, and stay.
            new = path.with_name(f"{path.name}.stripped")
            done = subprocess.run([strip, "--strip-unneeded", "-o", new, path], capture_output=True)
            if done.returncode == 0 and not done.stderr:
                new.replace(path)
            new.unlink(missing_ok=True)


if __name__ == "__main__":
    loaded = loaded_libraries()
    remove([path for path in matching(VTK) if path.resolve() not in loaded])
    remove([path for package in PACKAGES for path in files_of(package)])
    remove([path for path in matching("include/*") if not path.name.startswith("python")])
    remove(matching(FILES))
    strip_symbols()

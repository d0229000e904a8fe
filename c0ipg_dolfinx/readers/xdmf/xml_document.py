"""Follows the references within an XDMF file, and loads its arrays from text, HDF5 or raw data."""

import re
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, error_prefix
from ..input_files import check_file, decode_text

_MAX_HOPS = 20  # from one reference to the next
_DTYPE_KINDS = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}


def xml_attribute(element: Element, *keys: str, default: str = "") -> str:
    """Return, in lower case, the first of the attributes `keys` that `element` has, or `default`.

    XDMF's words are of any letter case, and some attributes have two names.
    """
    return next((element.attrib[key] for key in keys if key in element.attrib), default).lower()


class XdmfDocument:
    """The parsed XML of the XDMF file at `path`.

    Attributes:
        folder: The one that the names of data files are relative to.
        top: An element that holds the file's root, so that absolute XPaths start from it.
    """

    def __init__(self, path: Path) -> None:
        text = decode_text(path.read_bytes()).strip()
        if "xmlns:xi" not in text:  # some writers use the prefix without declaring it
            text = text.replace("<xi:include", "<include").replace("</xi:include", "</include")
        self.folder = path.resolve().parent
        self.top = Element("top")
        self.top.append(fromstring(text))
        for element in self.top.iter():
            element.tag = element.tag.rpartition("}")[2]  # without its namespace
        self._load_once = cache(self._load)

    def children(self, parent: Element, tag: str) -> list[Element]:
        """Return the children of `parent` with this `tag`, through local includes and references.

        Raises:
            InputError: If a reference leads nowhere, or in a circle.
        """
        found = []
        for child in parent:
            is_local = child.tag == "include" and not child.get("href")
            found += self._pointed_at(child.get("xpointer", "")) if is_local else [child]
        return [self._referred(child) for child in found if child.tag == tag]

    def _pointed_at(self, pointer: str) -> list[Element]:
        """Return, in a list, the element at the absolute XPath `pointer`; refuse a missing one.

        If the path ends in "/*[self::…]", return its children with the tags named there instead.
        """
        path = re.sub(r"^xpointer\((.*)\)$", r"\1", pointer.strip())
        path, _, tags = path.partition("/*[self::")
        # ElementTree counts a position among all siblings, XPath among those that match.
        found = self.top.find("." + path.replace("][1]", "]")) if path.startswith("/") else None
        if found is None:
            raise InputError(f"the reference {pointer!r} leads nowhere")
        return [each for each in found if each.tag in re.findall(r"\w+", tags)] if tags else [found]

    def _referred(self, element: Element) -> Element:
        """Return the element at the end of the Reference chain from `element`; refuse a circle."""
        for _ in range(_MAX_HOPS):
            if not (reference := element.get("Reference")):
                return element
            element = self._pointed_at((element.text or "") if reference == "XML" else reference)[0]
        raise InputError("references run in a circle")

    def arrays(self, parent: Element) -> list[NDArray]:
        """Return the array of each <DataItem> in `parent`. Each is loaded only once.

        Raises:
            InputError: If there is none, or one is damaged or of a kind that is not read.
        """
        items = self.children(parent, "DataItem")
        if not items:
            raise InputError(f"a {parent.tag} has no DataItem")
        return [self._load_once(item) for item in items]

    def _load(self, item: Element) -> NDArray:
        """Load the array of a <DataItem>, from its text or from the file that the text names."""
        if (kind := xml_attribute(item, "ItemType", default="uniform")) != "uniform":
            raise InputError(f"a DataItem of the type {kind} is not read; store the plain array")
        text = (item.text or "").strip()
        form = xml_attribute(item, "Format", default="xml")
        if form == "hdf":
            import h5py

            name, _, dataset = text.rpartition(":")
            with h5py.File(self._data_file(name), "r") as file:
                return np.asarray(file[dataset][()])
        shape = [int(size) for size in item.get("Dimensions", "-1").split()]
        number_type = xml_attribute(item, "NumberType", "DataType", default="float")
        letter = _DTYPE_KINDS[number_type]
        if form == "xml":
            values = np.fromstring(text, float if letter == "f" else int, sep=" ")
        elif form == "binary" and xml_attribute(item, "Compression", default="raw") == "raw":
            size = 1 if "char" in number_type else item.get("Precision") or 4
            order = {"big": ">", "little": "<"}.get(xml_attribute(item, "Endian"), "=")
            dtype = f"{order}{letter}{size}"
            start = int(item.get("Seek", 0))
            values = np.fromfile(self._data_file(text), dtype, offset=start)[: np.prod(shape)]
        else:
            raise InputError(f"data of the format {form}, or compressed, are not read")
        if -1 not in shape and values.size != np.prod(shape):
            raise InputError(f"a DataItem has {values.size} numbers for the Dimensions {shape}")
        return values.reshape(shape)

    def _data_file(self, name: str) -> Path:
        """Return the path of the data file `name`; refuse one that `check_file` finds unfit."""
        with error_prefix(f"its data file {name}: "):
            check_file(self.folder / name)
        return self.folder / name

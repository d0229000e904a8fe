"""XDMF's references, and its arrays. Words in its attributes are of any letter case."""

import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, error_prefix
from ..files import check_file, decode

_MAX_HOPS = 20
_NUMBERS = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}


def word(element: Element, *keys: str, default: str = "") -> str:
    return next((element.attrib[key] for key in keys if key in element.attrib), default).lower()


class Document:
    def __init__(self, path: Path) -> None:
        text = decode(path.read_bytes()).strip()
        if "xmlns:xi" not in text:  # some writers use the prefix without declaring it
            text = text.replace("<xi:include", "<include").replace("</xi:include", "</include")
        self.folder, self.top = path.resolve().parent, Element("top")
        self.top.append(ElementTree.fromstring(text))
        for element in self.top.iter():
            element.tag = element.tag.rpartition("}")[2]
        self._arrays: dict[Element, NDArray] = {}

    def children(self, parent: Element, tag: str) -> list[Element]:
        """With those that it includes from elsewhere in the file, or refers to."""
        found = []
        for child in parent:
            is_local = child.tag == "include" and not child.get("href")
            found += self._pointed_at(child.get("xpointer", "")) if is_local else [child]
        return [self._referred(child) for child in found if child.tag == tag]

    def _pointed_at(self, pointer: str) -> list[Element]:
        path = re.sub(r"^xpointer\((.*)\)$", r"\1", pointer.strip())
        path, _, tags = path.partition("/*[self::")
        # ElementTree counts a position among all siblings, XPath among those that match.
        found = self.top.find("." + path.replace("][1]", "]")) if path.startswith("/") else None
        if found is None:
            raise InputError(f"the reference {pointer!r} leads nowhere")
        return [each for each in found if each.tag in re.findall(r"\w+", tags)] if tags else [found]

    def _referred(self, element: Element) -> Element:
        for _ in range(_MAX_HOPS):
            if not (reference := element.get("Reference")):
                return element
            element = self._pointed_at((element.text or "") if reference == "XML" else reference)[0]
        raise InputError("references run in a circle")

    def arrays(self, parent: Element) -> list[NDArray]:
        items = self.children(parent, "DataItem")
        if not items:
            raise InputError(f"a {parent.tag} has no DataItem")
        for item in items:
            if item not in self._arrays:
                self._arrays[item] = self._array(item)
        return [self._arrays[item] for item in items]

    def _array(self, item: Element) -> NDArray:
        if (kind := word(item, "ItemType", default="uniform")) != "uniform":
            raise InputError(f"a DataItem of the type {kind} is not read; store the plain array")
        text, form = (item.text or "").strip(), word(item, "Format", default="xml")
        if form == "hdf":
            return self._from_hdf(text)
        shape = [int(size) for size in item.get("Dimensions", "-1").split()]
        number = _NUMBERS[word(item, "NumberType", "DataType", default="float")]
        if form == "xml":
            values = np.fromstring(text, float if number == "f" else int, sep=" ")
        elif form == "binary" and word(item, "Compression", default="raw") == "raw":
            size = "1" if "char" in word(item, "NumberType", "DataType") else item.get("Precision")
            order = {"big": ">", "little": "<"}.get(word(item, "Endian"), "=")
            dtype, start = f"{order}{number}{size or 4}", int(item.get("Seek", 0))
            values = np.fromfile(self._file(text), dtype, offset=start)[: np.prod(shape)]
        else:
            raise InputError(f"data of the format {form}, or compressed, are not read")
        if -1 not in shape and values.size != np.prod(shape):
            raise InputError(f"a DataItem has {values.size} numbers for the Dimensions {shape}")
        return values.reshape(shape)

    def _file(self, name: str) -> Path:
        with error_prefix(f"its data file {name}: "):
            check_file(self.folder / name)
        return self.folder / name

    def _from_hdf(self, text: str) -> NDArray:
        import h5py

        name, _, inside = text.rpartition(":")
        with h5py.File(self._file(name), "r") as file:
            return np.asarray(file[inside][()])

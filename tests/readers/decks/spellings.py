"""One model, written at random in the spellings that the two formats allow.

The unit square is clamped at x = 0 and hinged at y = 0. Its quarter x > 0.75 is twice as thick
as the rest, and a mass and a spring sit at (1, 1).
"""

import numpy as np
from deck_files import grid, where

NODES, CELLS = grid(4)
CLAMPED, HINGED = where(NODES, lambda x, y: x == 0), where(NODES, lambda x, y: y == 0)
YOUNG, POISSON, DENSITY, THIN, MASS, SPRING, MODES = 2.5e6, 0.25, 4.0, 0.01, 1.5, 250.0, 4
TIP = len(NODES)


def is_thick(cell):
    return NODES[cell[0]][0] == 0.75


class Writer:
    def __init__(self, chance, folder):
        self.chance, self.folder, self.files = chance, folder, 0
        self.step = chance.choice([1, 1, 7])
        self.start = chance.choice([0, 100, 9_000_000])

    def pick(self, *choices):
        return self.chance.choice(choices)

    def label(self, node):
        return self.start + self.step * node

    def cased(self, text):
        return self.pick(str.upper, str.lower, str.title, str)(text)

    def shuffled(self, items):
        return self.chance.sample(items, len(items))

    def faces(self, cell):
        """From any corner, either way round, whole or halved."""
        a, b, c, d = np.roll(cell, self.pick(0, 1, 2, 3))[:: self.pick(1, -1)].tolist()
        return self.pick([(a, b, c, d)], [(a, b, c), (a, c, d)])

    def save(self, lines, suffix=".txt"):
        self.files += 1
        path = self.folder / f"part {self.files}{suffix}"
        text = "\n".join(lines) + self.pick("", "\n")
        encoding = self.pick("utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252")
        path.write_text(text, encoding, newline=self.pick("\n", "\r\n"))
        return path


class Nastran(Writer):
    def word(self, value, width):
        if not isinstance(value, float):
            return self.cased(str(value))
        digits, power = f"{value:.13e}".split("e")
        digits, power = digits.rstrip("0"), int(power)
        plain = f"{value:.13f}".rstrip("0")
        forms = [f"{digits}{letter}{power:+}" for letter in ("", "E", "e", "D")]
        forms += [plain, f"+{plain}".replace("+-", "-"), plain.removeprefix("0").ljust(2, "0")]
        return self.pick(*[form for form in forms if len(form) <= width])

    def card(self, name, *values):
        is_long = any(isinstance(value, float) and value != round(value, 4) for value in values)
        count = 4 if is_long else self.pick(8, 8, 4)
        width, star = 64 // count, "*" * (count == 4)
        style = self.pick("fixed", "fixed", "free", "free", *["tabs"] * (count == 8))
        words = [self.word(value, width) for value in values]
        style = "free" if style == "tabs" and max(map(len, words)) > 7 else style
        head, lines = self.cased(name) + star, []
        for at in range(0, len(words), count):
            row, mark = words[at : at + count], ""
            if at + count < len(words):
                unique = f"{star or '+'}M{self.chance.randrange(10**5)}"
                mark = self.pick("", star or "+", unique)
            if style == "fixed":
                align = self.pick(str.ljust, str.rjust, str.center)
                lines.append(f"{head:8}{''.join(align(word, width) for word in row):64}{mark}")
            else:
                gap = "\t" if style == "tabs" else self.pick(",", ", ", " , ")
                lines.append(gap.join([head, *row, *[mark] * bool(mark)]))
            lines[-1] += self.pick("", "", "", "  ", " $ 1, 2 = µm", "\n$ GRID,1", "\n")
            head = mark or star
        return "\n".join(lines)

    def grids(self):
        yield self.card("CORD2R", 1, "", 2.0, 0.0, 0.0, 2.0, 0.0, 1.0, 2.0, 1.0, 0.0)
        yield self.card("CORD2C", 2, 1, 0.0, 2.0, 0.0, 0.0, 2.0, 1.0, 0.0, 1.0, 0.0)
        for node, (x, y, _) in NODES.items():
            polar = [float(np.hypot(x, y)), float(np.degrees(np.arctan2(y, x)))]
            place = self.pick(["", x, y], [0, x or "", y or ""], [1, y, 2 - x], [2, *polar])
            yield self.card("GRID", self.label(node), *place, *self.pick([], [0.0], ["", 0, 6]))

    def constraints(self, number, digits, nodes):
        labels = [self.label(node) for node in nodes]
        digits = "".join(self.shuffled(list(digits)))
        ranges = [labels[0], "THRU", labels[-1], "BY", labels[1] - labels[0]]
        return self.pick(
            [self.card("SPC1", number, digits, *self.shuffled(labels * 3))],
            [self.card("SPC1", number, digits, *ranges[: 3 if nodes is HINGED else 5])],
            [self.card("SPC", number, x, digits, self.pick("", 0.0)) for x in labels],
            [self.card("SPC", number, labels[0], digits, "", x, digits) for x in labels],
        )

    def write(self):
        cards, tip = list(self.grids()), self.label(TIP)
        faces = [(1 + is_thick(cell), face) for cell in CELLS for face in self.faces(cell)]
        for label, (number, face) in enumerate(faces, 1):
            name = self.pick(*(("CTRIA3", "CTRIAR") if len(face) == 3 else ("CQUAD4", "CQUADR")))
            cards.append(self.card(name, label, number, *map(self.label, face)))
        for n in (1, 2):
            shell = self.card("PSHELL", n, 5, n * THIN, 5, *self.pick([], [1.0, 5]))
            plies = self.card("PCOMP", n, *[""] * 7, 5, n * THIN / 2, "", "", "", "", 30.0)
            cards.append(self.pick(shell, plies))
        moduli = self.pick([YOUNG, "", POISSON], [YOUNG, 1e6, ""], ["", 1e6, POISSON])
        weight = self.pick(1.0, 0.5)
        cards += [self.card("MAT1", 5, *moduli, DENSITY / weight)]
        cards += [self.card("PARAM", "WTMASS", weight), self.card("EIGRL", 8, "", "", MODES)]
        mass, spring = MASS / weight, SPRING
        cards.append(
            self.card(*self.pick(("CONM2", 91, tip, 0, mass), ("CMASS2", 91, mass, tip, 3)))
        )
        cards += self.pick(
            [self.card("CELAS2", 92, spring, tip, 3)],
            [self.card("CELAS1", 92, 6, tip, 3), self.card("PELAS", 6, spring)],
        )
        first, second = self.pick((3, 3), (1, 2))
        cards += self.constraints(first, self.pick("123456", "35"), CLAMPED)
        cards += self.constraints(second, self.pick("123", "3", "35"), HINGED)
        cards += self.constraints(4, "123456", list(NODES))  # not in force
        cards = self.shuffled(cards + [self.card("SPCADD", 3, 1, 2)] * (first != second))
        for _ in range(self.pick(0, 1, 3)):
            cards = [f"{self.cased('include')} '{self.save(cards[:9]).name}'", *cards[9:]]
        choices = [self.pick("SPC = 3", "spc=3"), self.pick("METHOD = 8", " METH(STRUCTURE)=8")]
        control = ["SOL 103", "CEND", *self.shuffled([*choices, "SUBCASE 1", "TITLE = SPC = 4"])]
        lines = [*control, self.cased("BEGIN BULK"), *cards, self.pick("ENDDATA", "enddata 5e1f")]
        return self.save(lines, self.pick(".bdf", ".nas", ".dat", ".BDF", ".fem"))


class Abaqus(Writer):
    def word(self, value):
        if not isinstance(value, float):
            return self.cased(str(value))
        exponent = f"{value:.13e}"
        return self.pick(repr(value), exponent, exponent.upper(), exponent.replace("e", "D"))

    def row(self, *values):
        gap, end = self.pick(",", ", ", " ,\t"), self.pick("", "", ",", " ", "\n** *NODE, µm")
        return self.pick("", "   ") + gap.join(map(self.word, values)) + end

    def block(self, name, parameters, *rows):
        gap, equals = self.pick(",", ", ", ",\n "), self.pick("=", " = ")
        pairs = [f"{key}{equals}{value}" if value else key for key, value in parameters.items()]
        lines = [gap.join(map(self.cased, [f"*{name}", *self.shuffled(pairs)]))]
        data = [self.row(*row) for row in rows]
        if data and self.chance.random() < 0.1:
            data = [f'*Include, input="{self.save(data).name}"']
        return lines + data

    def node_set(self, name, nodes, more):
        labels = [self.label(node) for node in nodes]
        inner = self.block("NSET", {"NSET": f"{name}-0"} | more, labels[1:])
        return self.pick(
            self.block("NSET", {"NSET": name} | more, *([x] for x in self.shuffled(labels * 2))),
            self.block(
                "NSET",
                {"NSET": name, "GENERATE": ""} | more,
                (labels[0], labels[-1], labels[1] - labels[0]),
            ),
            inner
            + self.block("NSET", {"NSET": name}, [f"{name}-0"])
            + self.block("NSET", {"NSET": name} | more, labels[:1]),
        )

    def mesh(self, shift):
        lines = []
        for first in range(1, TIP, 5):  # a row of nodes
            ends = [
                (self.label(n), NODES[n][0] - shift, NODES[n][1]) for n in range(first, first + 5)
            ]
            polar = [
                (n, float(np.hypot(x, y)), float(np.degrees(np.arctan2(y, x)))) for n, x, y in ends
            ]
            lines += self.pick(
                self.block("NODE", {}, *self.shuffled([(n, x or "", y, 0.0) for n, x, y in ends])),
                self.block("NODE", {"SYSTEM": "C"}, *polar),
                self.block("NODE", {}, ends[0], ends[-1])
                + self.block("NGEN", {}, (ends[0][0], ends[-1][0], self.step)),
                self.block("SYSTEM", {}, (0.0, 2.0, 0.0))
                + self.block("NODE", {}, *((n, x, y - 2) for n, x, y in ends))
                + self.block("SYSTEM", {}),
            )
        faces = [(1 + is_thick(cell), face) for cell in CELLS for face in self.faces(cell)]
        for label, (number, face) in self.shuffled(list(enumerate(faces, 1))):
            kind = self.pick(*(("S3", "S3R", "STRI3") if len(face) == 3 else ("S4", "S4R", "S4R5")))
            row = label, *map(self.label, face)
            lines += self.block("ELEMENT", {"TYPE": kind, "ELSET": f"Sheet-{number}"}, row)
        for n in (1, 2):
            name, cells = self.pick("SHELL SECTION", "SHELL GENERAL SECTION"), f"Sheet-{n}"
            ply = n * THIN / 2, 3, "Steel"
            lines += self.pick(
                self.block(name, {"ELSET": cells, "MATERIAL": "Steel"}, [n * THIN]),
                self.block(name, {"ELSET": cells, "COMPOSITE": ""}, ply, ply),
            )
        return lines

    def write(self):
        is_assembled = self.pick(False, True)
        shift = self.pick(0.0, 3.0) * is_assembled
        lines, more, tip = self.mesh(shift), {}, self.label(TIP)
        if is_assembled:
            lines = [*self.block("PART", {"NAME": "P"}), *lines, "*End Part", "*Assembly, name=A"]
            lines += self.block("INSTANCE", {"NAME": "P-1", "PART": "P"}, (shift, 0.0, 0.0))
            lines, more, tip = [*lines, "*End Instance"], {"INSTANCE": "P-1"}, f"P-1.{tip}"
        lines += self.node_set("Wall", CLAMPED, more) + self.node_set("Hinge", HINGED, more)
        lines += self.block("ELEMENT", {"TYPE": "MASS", "ELSET": "Lump"}, (91, tip))
        lines += self.block("ELEMENT", {"TYPE": "SPRING1", "ELSET": "Coil"}, (92, tip))
        lines += self.block("MASS", {"ELSET": "Lump"}, [MASS])
        lines += self.block("SPRING", {"ELSET": "Coil"}, [3], [SPRING])
        lines += ["*End Assembly"] * is_assembled + self.block("MATERIAL", {"NAME": "Steel"})
        lines += self.block("DENSITY", {}, [DENSITY]) + self.pick(
            self.block("ELASTIC", {}, (YOUNG, POISSON)),
            self.block("ELASTIC", {"TYPE": "ISO"}, (YOUNG, POISSON, 20.0)),
            self.block("ELASTIC", {"TYPE": "LAMINA"}, (YOUNG, YOUNG, POISSON, 1e6, 1e6, 1e6)),
        )
        wall = self.pick(["ENCASTRE"], [1, 6], [3, 5, 0.0])
        hinge = self.pick(["PINNED"], [1, 3], [3], [3, "", 0.0], ["YASYMM"])
        held = self.block("BOUNDARY", {}, ("Wall", *wall), ("Hinge", *hinge))
        step = self.block("STEP", {}) + self.block("FREQUENCY", {}, [MODES])
        lines += [*self.pick(held + step, step + held), self.pick("*END STEP", "*EndStep")]
        return self.save(["*Heading", "1, 2, 3", *lines], self.pick(".inp", ".INP"))

"""Basis formats in which a shell is a line of integers, and then a row for each primitive."""

import re

from ..library import Library
from .cursor import Cursor, counts, element, expected, fields, statements
from .lettered import scaled

# Dalton's older files name an element only in a remark: "! HYDROGEN (4s) -> [2s]".
_DALTON_REMARK = re.compile(r"^![ \t]*([a-z]+)[ \t]+\([0-9a-z,]*\)[ \t]*->.*$", re.I | re.M)


def read_cp2k(library: Library, text: str) -> None:
    cursor = Cursor(statements(library.name, text))
    for header in cursor:
        if re.fullmatch(r"[^ ]*ecp|[a-z]+ nelec \d+", header.text):
            return
        if header.text == "end":
            continue
        if not header.text[0].isalpha():
            raise expected(header, "an element and the name of its basis set")
        atom = library.begin(element(header, header.text.split()[0]), header.place)
        line = cursor.take(header, "the count of sets")
        for _ in range(counts(line, fields(line), "the count of sets", 1)[0]):
            line = cursor.take(header, "a set of shells")
            what = "n, the lowest and highest l, and the counts of primitives and contractions"
            _, low, high, count = counts(line, fields(line)[:4], what, 4)
            # The names of the orbitals may follow the counts.
            widths = counts(line, fields(line)[4 : 5 + high - low], what, max(high - low + 1, 1))
            rows, start = cursor.rows(line, count, sum(widths)), 1
            for l, width in enumerate(widths, low):
                if width:
                    part = [[row[0], *row[start : start + width]] for row in rows]
                    library.add(atom, [l], part, line.place)
                start += width


def read_demon(library: Library, text: str) -> None:
    cursor = Cursor(statements(library.name, text))
    for header in cursor:
        if header.text in ("ecp", "end"):
            cursor.skip_to("o-.*")
            continue
        if not header.text.startswith("o-"):
            raise expected(header, "an element, as in 'O-HYDROGEN H (name)'")
        atom = library.begin(element(header, header.text.split()[0][2:]), header.place)
        line = cursor.take(header, "the count of shells")
        for _ in range(counts(line, fields(line), "the count of shells", 1)[0]):
            line = cursor.take(header, "a shell")
            _, l, count = counts(line, fields(line), "n, l and the count of primitives", 3)
            library.add(atom, [l], cursor.rows(line, count, 1), line.place)


def read_crystal(library: Library, text: str) -> None:
    cursor = Cursor(statements(library.name, text))
    for header in cursor:
        if header.text in ("99 0", "end", "endbs"):
            continue
        code, shells = counts(header, fields(header), "an atomic number and a count of shells", 2)
        atom = library.begin(element(header, str(code % 100)), header.place)
        if 200 < code <= 1000:  # a core potential comes first
            cursor.skip_to(r"\d+ \d+ \d+ [^ ]+ [^ ]+")
        for _ in range(shells):
            line = cursor.take(header, "a shell")
            words, what = fields(line), "a shell with its own primitives, as in '0 0 3 2.0 1.0'"
            source, kind, count = counts(line, words[:3], what, 3)
            if source or len(words) != 5:
                raise expected(line, what)
            ls = [0, 1] if kind == 1 else [max(kind - 1, 0)]
            rows = scaled(cursor.rows(line, count, len(ls)), line, words[4])
            library.add(atom, ls, rows, line.place)


def read_dalton(library: Library, text: str) -> None:
    """Each element has a block for each l in turn, and a row may go on over several lines."""
    if not re.search(r"^[ \t]*a[ \t]+\d", text.partition("\nECP")[0], re.I | re.M):
        text = _DALTON_REMARK.sub(r"a \1", text)
    cursor = Cursor(statements(library.name, text, comments="$*"))
    for header in cursor:
        if header.text == "ecp":
            return
        if not re.fullmatch(r"a [^ ]+", header.text):
            raise expected(header, "an element, as in 'a 1'")
        atom, l = library.begin(element(header, header.text[2:]), header.place), 0
        while cursor.ahead and not cursor.sees("a .*|ecp"):
            line = next(cursor)
            words = line.text.removeprefix("h ").split()
            what = "the counts of primitives and contractions"
            count, width = counts(line, words[:2] if words[2:] == ["0"] else words, what, 2)
            rows = [cursor.values(line, 1, width) for _ in range(count)]
            if width:
                library.add(atom, [l], rows, line.place)
            else:  # uncontracted
                for row in rows:
                    library.add(atom, [l], [[row[0], 1.0]], line.place)
            l += 1

"""Basis formats that list all the exponents of a shell, and then its coefficients."""

import re
from collections.abc import Iterator

from ..._shared.text import Line
from ..library import Contraction, Library
from .cursor import (
    WITHOUT_J,
    Cursor,
    counts,
    element,
    expected,
    exponent,
    fields,
    momenta,
    statements,
)

_CFOUR_HEADER = r"[a-z]{1,3} ?:.*"
_MOLCAS_HEADER = r"/[a-z]{1,3}\..*|[^ ]+ ?/ ?inline"
_MOLPRO_FRAME = r"spherical|cartesian|basis ?=?|end"
_LIBMOL_HEADER = r"[a-z]{1,3} [a-z]+ [^:]*:.*"


def _matrix(cursor: Cursor, header: Line, l: int, count: int, width: int | None) -> Contraction:
    """`count` exponents, and then a row of `width` coefficients for each."""
    exponents = cursor.values(header, count, 0)
    if width is None:  # Molcas: square if it is there at all
        width = count if cursor.sees_numbers() and not cursor.sees(r"\d+( \d+)*") else 0
    values = cursor.values(header, 0, count * width)
    columns = [(0, values[column::width]) for column in range(width if count else 0)]
    return Contraction(l, exponents, columns, header.place)


def read_cfour(library: Library, text: str) -> None:
    """GENBAS files of CFOUR and ACES II."""
    cursor = Cursor(statements(library.name, text))
    for header in cursor:
        if not re.fullmatch(_CFOUR_HEADER, header.text):
            raise expected(header, "an element, as in 'H:name'")
        cursor.skip_title(header)
        if cursor.sees("ncore.*"):
            cursor.skip_to(_CFOUR_HEADER)
            continue
        atom = library.begin(element(header, header.text.split(":")[0]), header.place)
        line = cursor.take(header, "the count of shells")
        (shells,) = counts(line, fields(line), "the count of shells", 1)
        table = []
        for what in ("l", "the count of contractions", "the count of primitives"):
            line = cursor.take(header, what)
            table.append(counts(line, fields(line), f"{what} for each of {shells} shells", shells))
        for l, width, count in zip(*table, strict=True):
            library.append(atom, _matrix(cursor, line, l, count, width))


def read_molcas(library: Library, text: str) -> None:
    """Molcas: its library, its inline form, and RICDlib."""
    cursor = Cursor(statements(library.name, text, comments="*$"))
    for header in cursor:
        if re.fullmatch(r"(end of )?basis( set)?|cartesian.*|spherical.*", header.text):
            continue
        if re.match(r"pp ?,|m1|pseudo", header.text):
            cursor.skip_to(_MOLCAS_HEADER)
            continue
        if not re.fullmatch(_MOLCAS_HEADER, header.text):
            raise expected(header, "an element, as in '/H.name.author.4s.2s.'")
        symbol = re.split(r"[./ ]", header.text.removeprefix("/"))[0]
        atom = library.begin(element(header, symbol), header.place)
        extras = 0  # blocks of orbital energies or Fock matrices that follow each shell
        while cursor.ahead and not cursor.sees(rf"\d+(\.\d*)?( \d+){{1,2}}|{_MOLCAS_HEADER}"):
            extras += next(cursor).text in ("orbitalenergies", "fockoperator")
        line = cursor.take(header, "the nuclear charge and the highest l")
        (highest,) = counts(line, fields(line)[1:2], "the nuclear charge and the highest l", 1)
        while cursor.ahead and not cursor.sees_numbers():  # RICDlib has its references here
            next(cursor)
        for l in range(highest + 1):
            line = cursor.take(header, f"the shell of l = {l}")
            sizes = counts(line, fields(line), "the counts of primitives and contractions")
            width = sizes[1] if len(sizes) > 1 else None
            library.append(atom, _matrix(cursor, line, l, sizes[0], width))
            for _ in range(extras):
                line = cursor.take(header, "a count of orbital energies")
                counts(line, fields(line), "a count of orbital energies", 1)
                cursor.skip_to(rf"\d+( \d+)?|pp ?,.*|m1|{_MOLCAS_HEADER}")


def _range(line: Line, word: str, count: int) -> range:
    """The primitives that `first.last` names, counted from 0."""
    what = f"a range such as 1.3 within the {count} primitives"
    first, last = counts(line, word.split("."), what, 2)
    if not 1 <= first <= last <= count:
        raise expected(line, what)
    return range(first - 1, last)


def _molpro_statements(name: str, text: str) -> Iterator[Line]:
    for line in statements(name, text):
        for part in re.split(r"[;{}]", line.text):
            if (part := part.strip(" ,")) and not re.fullmatch(_MOLPRO_FRAME, part):
                yield line._replace(text=part)


def _molpro_fields(line: Line) -> list[str]:
    return line.text.replace(",", " ").split()


def read_molpro(library: Library, text: str) -> None:
    cursor = Cursor(_molpro_statements(library.name, text))
    for header in cursor:
        words = _molpro_fields(header)
        if words[0] == "ecp":
            while cursor.sees_numbers():
                next(cursor)
            continue
        if len(words) < 3 or len(words[0]) > 1:
            raise expected(header, "a shell, as in 's, H, 13.0, 1.96'")
        (l,), atom = momenta(header, words[0], WITHOUT_J), element(header, words[1])
        exponents, columns = [exponent(header, word) for word in words[2:]], []
        while cursor.sees(r"c[ ,].*"):
            line = next(cursor)
            words = _molpro_fields(line)
            used = _range(line, words[1], len(exponents))
            if len(words) - 2 != len(used):
                raise expected(line, f"{len(used)} coefficients for the range {words[1]}")
            columns.append((used.start, [line.real(word) for word in words[2:]]))
        library.append(atom, Contraction(l, exponents, columns, header.place))


def read_libmol(library: Library, text: str) -> None:
    """Molpro's system library."""
    cursor = Cursor(_molpro_statements(library.name, text))
    seen = set()
    for header in cursor:
        if not re.fullmatch(_LIBMOL_HEADER, header.text):
            raise expected(header, "a shell, as in 'H s name : 4 2 1.3 4.4'")
        names, sizes = (part.split() for part in header.text.split(":", 1))
        cursor.skip_title(header)
        if names[1] == "ecp":
            cursor.skip_to(_LIBMOL_HEADER)
            continue
        what = "the counts of primitives and contractions, and a range for each contraction"
        count, width = counts(header, sizes[:2], what, 2)
        if len(sizes) != 2 + width or len(names[1]) > 1:
            raise expected(header, what)
        atom, (l,) = element(header, names[0]), momenta(header, names[1], WITHOUT_J)
        if (atom, l) in seen:
            library.begin(atom, header.place)
        seen.add((atom, l))
        ranges = [_range(header, word, count) for word in sizes[2:]]
        values = iter(cursor.values(header, count, sum(map(len, ranges))))
        exponents = [next(values) for _ in range(count)]
        columns = [(used.start, [next(values) for _ in used]) for used in ranges]
        library.append(atom, Contraction(l, exponents, columns, header.place))

"""Basis formats in which a shell is a line with its letter, and then a row for each primitive.

Every reader passes over effective core potentials, and refuses any other line that it cannot
place: a skipped line could be a lost function.
"""

import re

from ..._molecule.elements import Atom
from ..._shared.text import Line, to_count
from ..library import Library, Rows
from ..limits import MAX_ELEMENTS_PER_BLOCK
from .cursor import (
    WITH_J,
    WITHOUT_J,
    Cursor,
    counts,
    element,
    expected,
    fields,
    momenta,
    primitive,
    statements,
    stray_index,
)

_GAUSSIAN_ATOMS = r"-?[a-z][^ ]*( -?[a-z][^ ]*)*( 0)?"
_GAUSSIAN_SHELL = r"([a-z]|spd?|l=\d+) \d.*"


def _letters(text: str, shell_j: str) -> str:
    """The alphabet of a format that leaves out J, unless this file is seen to have a J shell."""
    return WITH_J if re.search(shell_j, text, re.IGNORECASE | re.MULTILINE) else WITHOUT_J


def _need(atom: Atom | None, line: Line) -> Atom:
    if atom is None:
        raise expected(line, "an element")
    return atom


def scaled(rows: Rows, line: Line, word: str) -> Rows:
    """Applies a scale factor, which multiplies distances. Zero stands for none."""
    scale = line.real(word) or 1.0
    return [[row[0] * scale * scale, *row[1:]] for row in rows]


def read_nwchem(library: Library, text: str) -> None:
    cursor = Cursor(statements(library.name, text))
    letters = _letters(text, r"[^\s#][ \t]+j[ \t]*$")
    block: set[Atom] = set()
    for line in cursor:
        words = line.text.split()
        if words[0] in ("ecp", "so") or words[1:2] == ["nelec"]:
            cursor.skip_to(r"end\b.*|basis\b.*")
        elif words[0] in ("basis", "end", "associated_ecp", "spherical", "cartesian"):
            block.clear()
        elif len(words) == 2 or words[2:] == ["rel"]:
            atom, ls = element(line, words[0]), momenta(line, words[1], letters)
            if atom not in block:
                block.add(library.begin(atom, line.place))
            library.add(atom, ls, _uncounted_rows(cursor, line, len(ls)), line.place)
        else:
            raise expected(line, "an element and a shell type, as in 'H S'")


def _uncounted_rows(cursor: Cursor, header: Line, fused: int) -> Rows:
    lines = []
    while cursor.sees_numbers():
        lines.append(next(cursor))
    if not lines:
        raise header.error("the shell has no primitives")
    table = [fields(line) for line in lines]
    width = fused if fused > 1 else max(len(table[0]) - 1, 1)
    # With no declared width, an index would pass for an exponent, and the exponent for a column.
    if fused == 1 and width > 1 and (start := to_count(table[0][0])) is not None:
        indices = [to_count(words[0]) for words in table]
        if indices == list(range(start, start + len(table))):
            raise stray_index(lines[0])
    return [primitive(line, words, width) for line, words in zip(lines, table, strict=True)]


def read_gaussian(library: Library, text: str) -> None:
    """Gaussian94, with Psi4's and Q-Chem's additions. An element's blocks add up."""
    cursor = Cursor(statements(library.name, text, comments=""))
    psi4 = cursor.sees("spherical|cartesian")
    letters = _letters(text, r"^[ \t]*j[ \t]+\d") if psi4 else WITH_J
    atoms: list[Atom] = []
    for line in cursor:
        words = fields(line)
        if re.fullmatch(r"[*+]+|spherical|cartesian|v\d[\d.]*|\$basis|\$aux_basis|\$end", words[0]):
            atoms = []
        elif words[0].startswith("$"):
            cursor.skip_to(r"\$end")
        elif re.fullmatch(_GAUSSIAN_ATOMS, line.text):
            if len(words) - words.count("0") > MAX_ELEMENTS_PER_BLOCK:
                raise line.error(
                    f"more atoms share a block than the limit of {MAX_ELEMENTS_PER_BLOCK}"
                )
            atoms = [element(line, word.lstrip("-")) for word in words if word != "0"]
            if cursor.sees(r"(?=[^ ]*[a-z])[^ ]+ \d+ \d+") and not cursor.sees(_GAUSSIAN_SHELL):
                cursor.skip_to(r"[*$].*|-?[a-z]{1,3} 0")  # a core potential
        elif not atoms:
            raise expected(line, "an element and a zero, as in 'H 0'")
        elif 2 <= len(words) <= 4 and words[0][0].isalpha():
            (count,) = counts(line, words[1:2], "a shell type and a count of primitives")
            ls = _momenta_or_sp(cursor, line, words[0], letters, sp_fields=3)
            rows = scaled(cursor.rows(line, count, len(ls)), line, [*words, "1"][2])
            for atom in dict.fromkeys(atoms):
                library.add(atom, ls, rows, line.place)
        else:
            raise expected(line, "a shell such as 'S 3 1.00' (is the count above too low?)")


def _momenta_or_sp(
    cursor: Cursor, line: Line, word: str, letters: str, sp_fields: int
) -> list[int]:
    """GAMESS writes an SP shell as L, which the second coefficient tells from l = 8."""
    if word == "l" and cursor.ahead and len(fields(cursor.ahead)) == sp_fields:
        return [0, 1]
    return momenta(line, word, letters)


def read_turbomole(library: Library, text: str) -> None:
    cursor = Cursor(statements(library.name, text))
    letters = _letters(text, r"\d[ \t]+j[ \t]*$")
    atom = None
    for line in cursor:
        words = line.text.split()
        if words[0] in ("$basis", "$jbas", "$jkbas", "$cbas", "$cabs", "$end"):
            atom = None
        elif words[0].startswith("$"):
            cursor.skip_to(r"\$.*")
        elif len(words) == 2 and (count := to_count(words[0])) is not None and words[1].isalpha():
            ls = momenta(line, words[1], letters)
            library.add(_need(atom, line), ls, cursor.rows(line, count, len(ls)), line.place)
        elif words[0].isalpha():
            atom = library.begin(element(line, words[0]), line.place)
        else:
            raise expected(line, "a shell such as '3 s' (is the count above too low?)")


def read_gamess(library: Library, text: str) -> None:
    """GAMESS (US) and ORCA, whose primitives are numbered."""
    cursor = Cursor(statements(library.name, text))
    letters = _letters(text, r"^[ \t]*j[ \t]+\d")
    atom = None
    for line in cursor:
        words = fields(line)
        if words[0] in ("$ecp", "newecp"):
            cursor.skip_to(r"\$?end;?")
        elif words[0] in ("$data", "$end", "%basis", "end", "end;"):
            atom = None
        elif len(words) == 1 or (len(words) == 2 and re.fullmatch("new[a-z]*gto", words[0])):
            atom = library.begin(element(line, words[-1]), line.place)
        elif len(words) == 2 and words[0].isalpha():
            (count,) = counts(line, words[1:], "a shell type and a count of primitives")
            ls = _momenta_or_sp(cursor, line, words[0], letters, sp_fields=4)
            rows = []
            for row in cursor.row_lines(line, count):
                counts(row, fields(row)[:1], "the number of a primitive, and then its exponent")
                rows.append(primitive(row, fields(row)[1:], len(ls)))
            library.add(_need(atom, line), ls, rows, line.place)
        else:
            raise expected(line, "a shell such as 'S 3' (is the count above too low?)")


def read_veloxchem(library: Library, text: str) -> None:
    cursor = Cursor(statements(library.name, text))
    atom = None
    for line in cursor:
        words = line.text.split()
        if words[0] in ("@basis_set", "@end") or re.fullmatch("[0-9a-f]{32}", line.text):
            atom = None  # the checksum at the end is not held against a file that was edited
        elif words[0] == "@atombasis" and len(words) == 2:
            atom = library.begin(element(line, words[1]), line.place)
        else:
            _sized_shell(library, cursor, _need(atom, line), line, WITH_J)


def read_gbasis(library: Library, text: str) -> None:
    cursor = Cursor(statements(library.name, text))
    for header in cursor:
        if ":" not in header.text:
            raise expected(header, "an element, as in 'H:name:(4s)->[2s]'")
        atom = library.begin(element(header, header.text.split(":")[0]), header.place)
        line = cursor.take(header, "the highest l")
        for _ in range(counts(line, fields(line), "the highest l", 1)[0] + 1):
            _sized_shell(library, cursor, atom, cursor.take(line, "a shell"), WITHOUT_J)


def _sized_shell(library: Library, cursor: Cursor, atom: Atom, line: Line, letters: str) -> None:
    letter, *sizes = line.text.split()
    what = "a shell type and the counts of its primitives and contractions"
    count, width = counts(line, sizes, what, 2)
    if len(ls := momenta(line, letter, letters)) > 1 or not width:
        raise expected(line, what)
    library.add(atom, ls, cursor.rows(line, count, width), line.place)

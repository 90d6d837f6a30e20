"""PDB files: the records ATOM and HETATM, by the columns of version 3.3 of the format."""

import re
from collections.abc import Iterator

from ..._shared.checks import shown
from ..._shared.text import Line, to_number
from ..elements import NUMBERS
from .atom_names import IONS, ORGANIC, check_names
from .foreign import unread
from .source import Geometry, Source, atom_on, geometry_of, limited, line_start

_ATOM = line_start(r"ATOM(?![a-z])|HETATM")
# The coordinates of an atom, on a line whose record has no known name.
_DAMAGED = line_start(
    r"(?!ATOM|HETATM|SIGATM|REMARK|[#!]).{25,45}?"
    r"(?:[- 0-9]{3}[0-9]\.[0-9]{3}){3}[ 0-9]{3}\.[0-9]{2}"
)
_END = line_start(r"(?:END|ENDMDL|MODEL)\b")
_RECORD = re.compile(r"(?:HEADER|TITLE|COMPND|REMARK|CRYST1|MODEL|AUTHOR|SEQRES)\b", re.IGNORECASE)
_ELEMENT = re.compile(r"([A-Za-z]{1,2})(?:[0-9]?[-+][0-9]?|0)?")
_LETTERS = re.compile(r"[ 0-9]*([A-Za-z]*)")

# Amino acids, nucleotides and water, in which the first letter of a name is the element.
_STANDARD_TABLE = """
ALA ARG ASN ASP CYS GLN GLU GLY HIS ILE LEU LYS MET PHE PRO SER THR TRP TYR VAL ACE NME HID HIE HIP
HSD HSE HSP CYX ASH GLH LYN A C G U DA DC DG DT HOH WAT SOL TIP H2O DOD
"""
_STANDARD = frozenset(_STANDARD_TABLE.split())


def is_pdb(source: Source, head: list[Line]) -> bool:
    if any(_ATOM.match(line.text) and line.text.count(".") >= 3 for line in head):
        return True
    return any(_RECORD.match(line.text) for line in head) and bool(_ATOM.search(source.text))


def read_pdb(source: Source) -> Geometry:
    if damaged := _DAMAGED.search(source.text):
        line = source.line_at(damaged.start())
        raise line.error(f"expected ATOM or HETATM at the start of {shown(line.text)}")
    span = source.pick_span(lambda: source.spans(_ATOM, _END))
    records = (line for line in source.filled_lines(*span) if _ATOM.match(line.text))
    rows = limited(_one_location(source, records))
    labels, points = [], []
    guessed: dict[str, tuple[Line, str]] = {}
    for row in rows:
        point, label = _by_columns(row) if _is_aligned(row.text) else _by_words(row)
        if not label:
            label, sure = _from_name(row)
            if not sure:
                guessed.setdefault(label, (row, row.text[12:16].strip()))
        labels.append(label)
        points += point
    geometry = geometry_of(rows, map(atom_on, rows, labels), points, source.scale())
    check_names(source, rows, labels, geometry)
    for label, (row, name) in guessed.items():
        source.warn(
            row,
            f"{shown(name)} is read as {label}, though it is aligned as a name of {label[0]}; "
            "write the element in columns 77 and 78",
        )
    if all(atom.symbol != "H" for atom in geometry.atoms):
        residue = next((row for row in rows if row.text[17:20].strip().upper() in _STANDARD), None)
        if residue or sum(atom.symbol == "C" for atom in geometry.atoms) > 1:
            source.warn(
                residue or rows[0],
                "the file has no hydrogen atoms, as is usual for crystal structures; none is added",
            )
    return geometry


def _is_aligned(text: str) -> bool:
    """Whether x, y and z have the columns 31 to 54, each with its point at the same place."""
    point = text.find(".", 30, 38)
    if point < 0 or text[point + 8 : point + 17 : 8] != "..":
        return False
    ends_there = not text[54:55].isdigit() or (point == 34 and text[57:58] == ".")
    starts_there = text[29] == " " or text[30] == " "
    fields = (text[k : k + 8].lstrip() for k in (30, 38, 46))
    return ends_there and starts_there and all(to_number(word) is not None for word in fields)


def _one_location(source: Source, records: Iterator[Line]) -> Iterator[Line]:
    """The records, with only the first alternate location of each residue."""
    chosen: dict[str, str] = {}
    warned = False
    for row in records:
        location = row.text[16:17].strip()
        alternate = location and _is_aligned(row.text)
        if not alternate or chosen.setdefault(row.text[21:27], location) == location:
            yield row
        elif not warned:
            source.warn(row, "of the alternate locations of a residue, only the first is read")
            warned = True


def _by_columns(row: Line) -> tuple[list[float], str]:
    """The position, and the element if it is given."""
    text = row.text
    point = [row.real(text[k : k + 8].strip()) for k in (30, 38, 46)]
    if "." in text[70:76] and to_number(text[70:76].strip()) is not None and text[77:].isalpha():
        raise row.error(unread("an AutoDock PDBQT file"))  # whose NA is nitrogen
    if len(text) < 77:
        return point, ""
    # The last word is the element even if it is a column off; a segment's name may touch it.
    element = _ELEMENT.fullmatch(text.rsplit(None, 1)[-1]) or _ELEMENT.fullmatch(
        text[76:80].strip()
    )
    return point, element[1].capitalize() if element else ""


def _by_words(row: Line) -> tuple[list[float], str]:
    """The same for a record whose columns were lost, if nothing that they tell is needed."""
    words = row.text.split()
    numbers = [word for word in words[3:] if "." in word]
    element = _ELEMENT.fullmatch(words[-1])
    if not element or len(numbers) not in (3, 5) or (numbers[3:] and row.real(numbers[3]) % 1):
        raise row.error(
            "a PDB record has x, y and z in columns 31 to 54, with decimal points; found "
            + shown(row.text[30:54])
        )
    return [row.real(word) for word in numbers[:3]], element[1].capitalize()


def _from_name(row: Line) -> tuple[str, bool]:
    """The element of a name, and whether that is sure. Capitals leave the distances a say."""
    field, residue = row.text[12:16], row.text[17:21].strip().upper()
    match = _LETTERS.match(field)
    letters = match[1] if match else ""
    first, pair = letters[:1].upper(), letters[:2].capitalize()
    two = len(pair) == 2 and pair in NUMBERS
    if letters.upper() == residue.rstrip("+-0123456789") and (two or residue in IONS):
        return IONS.get(residue, pair), True  # an ion is its own residue
    if residue[:3] in _STANDARD and (first in ORGANIC or first == "D"):
        return first, True
    if two and letters[:2] == pair:
        return pair, True
    if two and field[0].isalpha():
        # A symbol of two letters starts in column 13, but so does any name of four characters.
        return (first if first == "H" and field[3] != " " else pair.upper()), True
    if two and (first not in ORGANIC or pair in ("Cl", "Cu", "Ni", "Se", "Si")):
        return pair, first not in NUMBERS
    if first in NUMBERS or first == "D":
        return first, True
    raise row.error(
        f"the name {shown(field.strip())} tells no element; write it in columns 77 and 78, or "
        "remove the line if it is a site without an atom"
    )

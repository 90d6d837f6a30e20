"""Basis files: telling the format from the content.

The Basis Set Exchange has readers for these formats too, but they give no line numbers, and some
pass over what they do not understand, so that functions are lost without a word.
"""

import itertools
import json
import os
import re

from ..._shared.checks import shown
from ..._shared.errors import InputError
from ..._shared.text import read_text
from ..exchange import library_from_elements
from ..library import Library
from ..limits import MAX_BASIS_BYTES
from . import lettered, listed, numbered
from .cursor import statements

# What gives each format away, in lines as `statements` leaves them. The first that is found wins,
# so that the plainest come last.
_FORMATS = (
    (r"^@(basis_set|atombasis)\b", lettered.read_veloxchem),
    (r"^/[a-z]{1,3}\.|/ ?inline$", listed.read_molcas),
    (r"^[a-z]{1,3} [a-z] [^:\n]*: ?\d+ \d", listed.read_libmol),
    (r"^[a-z]{1,3}:.*:.*\n\d+\n[a-z] \d+ \d+$", lettered.read_gbasis),
    (r"^[a-z]{1,3} ?:.*\n(.*\n)?\d+\n\d+( \d+)*$", listed.read_cfour),
    (r"(^|[{;] ?)[a-z] ?, ?[a-z]\w* ?,", listed.read_molpro),
    (r"^o-[a-z]+\b.*\n\d+$", numbered.read_demon),
    (r"^[a-z]\w* .*\n\d+\n\d+( \d+){4}", numbered.read_cp2k),
    (r"^\d+ \d+\n(input|[012] \d \d+ \S+ \S+)$", numbered.read_crystal),
    (r"^\d+ [a-z]$", lettered.read_turbomole),
    (r"^a \d+\n(h )?\d+ \d+( 0)?$|\A(h \d+ \d+|\d+ \d+ 0)$", numbered.read_dalton),
    (r"^([a-z]|spd?|l=\d+) [1-9]\d* [\d.,]+( \S+)?$| 0\n[a-z]+ \d+$", lettered.read_gaussian),
    (r"^(new[a-z]*gto \w+|[a-z]+)\n[a-z] \d+$", lettered.read_gamess),
    (r"^basis\b|^[a-z]\S* ([a-z]|spd?)( rel)?$", lettered.read_nwchem),
)
_HEAD_LINES = 300
_HEAD_WIDTH = 200


def read_basis_file(path: str | os.PathLike[str]) -> Library:
    """Reads a file in any format that the Basis Set Exchange reads, whatever its suffix."""
    return parse_basis(*read_text(path, MAX_BASIS_BYTES))


def parse_basis(name: str, text: str) -> Library:
    """As `read_basis_file`, for the text of a file."""
    if text.lstrip().startswith("{") and '"' in text:
        return _parse_json(name, text)
    head = list(itertools.islice(statements(name, text, comments="*$"), _HEAD_LINES))
    if not head:
        raise InputError(f"{name}: the file has no basis functions")
    sample = "\n".join(line.text[:_HEAD_WIDTH] for line in head)
    for mark, read in _FORMATS:
        if re.search(mark, sample, re.MULTILINE):
            library = Library(name)
            read(library, text)
            return library
    raise head[0].error(
        f"{shown(head[0].text)} does not start a basis set in a known format, such as NWChem, "
        "Gaussian94, Turbomole or Basis Set Exchange JSON"
    )


def _parse_json(name: str, text: str) -> Library:
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{name}: the JSON has a huge integer or is nested too deeply") from None
    return library_from_elements(name, data.get("elements"))

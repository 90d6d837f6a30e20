"""Formats that are not read, told apart so that a refusal can name them."""

import re

from .source import line_start

READ = "XYZ, PDB, MOL, SDF, Turbomole coord, Tinker XYZ, and atoms under a line of charge and spin"
GEN = "a DFTB+ gen file"  # which has the layout of XYZ

_INTEGER, _REAL = r"[-+]?\d+", r"[-+]?\d*\.\d+(?:e[-+]?\d+)?"
_VECTOR = r"(?: [-+]?[\d.]+(?:e[-+]?\d+)?){3}"

# The patterns see the head of a file, with single spaces between words and one before each line.
_BY_LAYOUT = {
    "a cube file": rf"(?:.*\n){{2}} {_INTEGER}(?: {_REAL}){{3}}(?: \d+)?\n"
    rf"(?: {_INTEGER}(?: {_REAL}){{3}}\n){{3}} \d+(?: {_REAL}){{4}}\n",
    "a VASP POSCAR file": rf".*\n {_REAL}\n(?:{_VECTOR}\n){{3}}|.*\n 1\n(?:{_VECTOR}\n){{3}}",
    "a GROMACS GRO file": rf".*\n \d+\n \d+[a-z]\S* \S+(?: \d+)?(?: {_REAL}){{3}}",
    "a Z-matrix": r"(?:.*\n){0,8}? [a-z]{1,2}\d*\n+ [a-z]{1,2}\d*[ ,]+(?:1|[a-z]{1,2}1?)[ ,]+\S+\n",
    "a JSON file": r"\s*[{\[]\s*[\"{]",
    "an XML file, such as CML": r"\s*<[?a-z]",
    GEN: r"\s*\d+ [csf]\n(?: [a-z]{1,2})+\n+ 1 \d+ ",
}
_BY_LINE = {
    "the output of a program": r"Entering Gaussian System|Gaussian, Inc|\* O R C A \*"
    r"|Welcome to Q-Chem|Psi4: An Open-Source|Northwest Computational Chemistry|\* GAMESS VERSION"
    r"|\*\*\* PROGRAM SYSTEM MOLPRO|\| x T B \||(?:Standard|Input) orientation:|SCF Done:"
    r"|#INFO: \*+ input file|CARTESIAN COORDINATES \(|CP2K\| version",
    "a CIF file": r"data_\S*$|loop_$|_cell[_.]length|_atom_site",
    "a Tripos mol2 file": r"@<TRIPOS>",
    "a Molden file": r"\[Molden Format\]|\[Atoms\]",
    "a Gaussian checkpoint (fchk)": r"Number of atoms I ",
    "an XSF file": r"PRIMVEC|PRIMCOORD",
    "a LAMMPS file": r"ITEM: TIMESTEP|\d+ atom types$",
    "an FHI-aims geometry": rf"(?:atom|atom_frac|lattice_vector){_VECTOR}",
    "a Quantum ESPRESSO input": r"ATOMIC_POSITIONS|&control$",
    "a CP2K input": r"&(?:global|force_eval|coord)\b",
    "a GAMESS input": r"\$(?:contrl|data)\b",
    "an NWChem or Molpro input": r"geometry ?=? ?\{|geometry(?: (?:units|no|auto|print).*)?$",
    "a Dalton input": r"Atomtypes ?=",
    "a MOPAC input": rf"[a-z]{{1,2}}(?: {_REAL} [-+]?[01]){{3}}$",
    "a Turbomole gradient file": r"\$grad\b(?! file)",
    "an InChI, which has no coordinates": r"InChI=",
    "a basis set": r"\*{4}$|\$basis$|BASIS \"",
}


def unread(kind: str) -> str:
    return f"this is {kind}, a format that Tercet does not read; it reads {READ}"


def _head(text: str) -> str:
    lines = text[: 2**16].split("\n")[:500]
    return "".join(f" {' '.join(line.split())[:200]}".rstrip() + "\n" for line in lines)


def foreign_layout(text: str) -> str | None:
    """The format that the first lines of a file have the layout of."""
    head = _head(text)
    return next((k for k, form in _BY_LAYOUT.items() if re.match(form, head, re.IGNORECASE)), None)


def foreign_mark(text: str, *, only_outputs: bool = False) -> str | None:
    """The format that some line near the head of a file belongs to."""
    head = _head(text)
    marks = list(_BY_LINE.items())[: 1 if only_outputs else None]
    return next((kind for kind, mark in marks if line_start(mark).search(head)), None)

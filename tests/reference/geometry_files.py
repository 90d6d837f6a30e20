"""One molecule, chloramine, in every format of geometry that is read."""

import numpy as np

BOHR = 0.52917721092
SYMBOLS = ("N", "Cl", "H", "H")
ANGSTROM = np.array(
    [[-0.044, 1.125, 0.0], [-0.044, -0.624, 0.0], [0.528, 1.372, 0.807], [0.528, 1.372, -0.807]]
)


def rows(form, points=ANGSTROM, symbols=SYMBOLS, **columns):
    """A line for each atom. `form` may use i, s, x, y, z, xyz and the further columns."""
    return "".join(
        form.format(
            **{"i": i + 1, "s": s, "x": x, "y": y, "z": z, "xyz": f"{x:.12f} {y:.12f} {z:.12f}"},
            **{name: column[i] for name, column in columns.items()},
        )
        + "\n"
        for i, (s, (x, y, z)) in enumerate(zip(symbols, points, strict=True))
    )


def holds(mol, points=ANGSTROM, symbols=SYMBOLS, within=1e-11):
    same = mol.symbols == tuple(symbols)
    return same and np.abs(mol.coordinates_bohr * BOHR - points).max() < within


ROWS = rows("{s} {xyz}")
BOHR_ROWS = rows("{s} {xyz}", ANGSTROM / BOHR)
PDB_ROW = "HETATM{i:5} {name:4} LIG A   1    {x:8.3f}{y:8.3f}{z:8.3f}  1.00  0.00"
PDB_NAMES = (" N1", "CL1", " H1", " H2")
PDB = rows(PDB_ROW + "{s:>12}", name=PDB_NAMES)
V2000 = (
    "chloramine\n  Editor  01012500003D\n\n  4  3  0  0  0  0  0  0  0  0999 V2000\n"
    + rows("{x:10.4f}{y:10.4f}{z:10.4f} {s:3} 0  0  0  0  0  0")
    + "  1  2  1  0\n  1  3  1  0\n  1  4  1  0\nM  END\n"
)
V3000 = (
    "\n\n\n  0  0  0     0  0            999 V3000\nM  V30 BEGIN CTAB\nM  V30 COUNTS 4 3 0 0 0\n"
    "M  V30 BEGIN ATOM\n"
    + rows("M  V30 {i}0 {s} {x} {y} -\nM  V30 {z} 0")
    + "M  V30 END ATOM\nM  V30 BEGIN BOND\nM  V30 1 1 10 20\nM  V30 2 1 10 30\nM  V30 3 1 10 40\n"
    "M  V30 END BOND\nM  V30 END CTAB\nM  END\n"
)
TINKER = rows("{i} {n} {xyz} 7 {b}", n=("NT", "CL", "HN", "HN"), b=("2 3 4", 1, 1, 1))
COORD = rows("{xyz} {s} {f}", ANGSTROM / BOHR, f=("f", "", "f xy", "")).lower()
GAUSSIAN = "%chk=a.chk\n#p hf/sto-3g {}\n\na title\n\n0 1\n{}\n"
FRAGMENTS = BOHR_ROWS.replace("\nH", "\n--\n0 2\nH")

GEOMETRIES = {
    "XYZ": f"4\n\n{ROWS}",
    "XYZ with a title like Tinker's atoms": f"4\n1 step 0.5 0.1 0.2 7\n{ROWS}",
    "XYZ with a title like other formats": f"4\n$coord\n{ROWS}",
    "XYZ with a line of units": f"4\n\n{BOHR_ROWS}units bohr\n",
    "bare under a comment": f"# in bohr\n{BOHR_ROWS}",
    "PDB": f"REMARK   1 a ligand\n{PDB}CONECT    1    2\nEND\n",
    "PDB without elements": rows(PDB_ROW, name=PDB_NAMES),
    "PDB without columns": rows("HETATM {i} {s} LIG 1 {x} {y} {z} 1.00 0.00 {s}"),
    "V2000": V2000,
    "V2000 without a version": V2000.replace("  0999 V2000", ""),
    "SDF with a number for a title": V2000.replace("chloramine", "25423") + "> <ID>\n7\n\n$$$$\n",
    "V3000": V3000,
    "Turbomole": f"$title\nx\n$coord\n{COORD}$user-defined bonds\n$end\n",
    "Turbomole in angstrom": "$coord angs\n" + rows("{xyz} {s}") + "$end\n",
    "Tinker": f"4 chloramine\n{TINKER}",
    "Tinker with a box": f"4\n20.0 20.0 20.0 90.0 90.0 90.0\n{TINKER}",
    "charge and spin": f"0 1\n{ROWS}",
    "charge and spin under a title": f"in bohr\n-1,2\n{BOHR_ROWS}",
    "a comment like a route": f"# hf/sto-3g\n0 1\n{BOHR_ROWS}\nunits bohr\n",
    "fragments": f"0 1\n{FRAGMENTS}units au\nno_com\nsymmetry c1\n",
    "Gaussian": GAUSSIAN.format("", ROWS) + "1 2 1.0 3 1.0 4 1.0\n2\n\nD 1 2 3 4 F\n",
    "Gaussian in bohr": GAUSSIAN.format("Units=(AU)", BOHR_ROWS),
    "Gaussian with flags": GAUSSIAN.format("", rows("{s}-{s}X--0.1 0 {xyz} H")),
    "Gaussian with fragments": "1 1 0 1 1 1\n" + rows("{s}(Fragment=1,Iso=2) {xyz}"),
    "ORCA": f"! HF def2-SVP Bohrs\n* xyz 0 1\n{BOHR_ROWS}*\n",
    "Psi4": f"memory 1 gb\nmolecule m {{\n0 1\n{BOHR_ROWS}units bohr\n}}\nenergy('scf')\n",
    "Q-Chem": f"$molecule\n0 1\n{BOHR_ROWS}$end\n$rem\nINPUT_BOHR = true\n$end\n"
    "@@@\n$molecule\nread\n$end\n",
}

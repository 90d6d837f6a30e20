"""XYZ files that can be misread: by their unit, their columns or their atoms' names."""

import numpy as np
import pytest
from ase.collections import g2

from reference.geometry_files import ANGSTROM, BOHR_ROWS, ROWS, holds, rows
from tercet import InputError


@pytest.mark.parametrize(
    "head",
    [
        *(f"4 {remark}\n" for remark in ("bohr", "AU", "a.u.", "(Bohr)", "atoms, in bohr")),
        "4\nbohr",
        "4\nNH2Cl (Bohr)",
        "4\nNH2Cl in atomic units",
        "4\nCoordinates in a.u., E = -515.1",
        "4\nE = -515.1 au, geometry in Bohr radii",
        "4\nconverted from Angstrom to bohr",
        "4\nin bohr, not angstrom",
        "4\nunits: au",
        '4\nProperties=species:S:1:pos:R:3 energy=-515.1 units="bohr"',
        "4\nenergy_unit=eV length_unit=Bohr",
        "4\n# Step: 5 positions{atomic_unit} cell{angstrom}",
    ],
)
def test_declarations_of_bohr(read, head):
    assert holds(read(f"{head}\n{BOHR_ROWS}"))
    assert holds(read(f"{head}\n{ROWS}", "angstrom"))


@pytest.mark.parametrize(
    "title",
    [
        "E = -515.1 a.u.",
        "-515.1au",
        "energy (au): -515.1",
        "optimised geometry, energy in atomic units",
        "energy_units=au",
        "dipole 0.1 0.2 0.3 (a.u.)",
        "Au",
        "NH2Cl on Au(111)",
        "converted from bohr to Angstrom",
        "bohr -> Å",
        "gnorm: 0.0003 Eh/bohr",
        "density in e/bohr^3",
        "Niels Bohr Institute",
        "bohrium",
        "coordinates in angstrom, cell in bohr",
    ],
)
def test_titles_that_declare_no_bohr(read, title):
    assert holds(read(f"4\n{title}\n{ROWS}"))


@pytest.mark.parametrize(
    "title",
    ["R = 3.3 bohr", "au", "bohr / angstrom", "E=-515.1 units=au", "was in bohr", "a_bohr.xyz"],
)
def test_titles_that_read_both_ways(read, title):
    assert holds(read(f"4\n{title}\n{ROWS}", warns="line 2: .*bohr or in angstrom"))
    assert holds(read(f"4\n{title}\n{BOHR_ROWS}", "bohr"))


def test_gold_is_no_unit(read):
    for head in ("1 Au\n", "1\nAU", "1\ngeometry Au", "1\nau cluster"):
        assert holds(read(f"{head}\nAU 0 0 1\n"), [[0, 0, 1]], ["Au"])


def test_a_unit_in_the_first_frame_only(read):
    read(f"4\nin bohr\n{BOHR_ROWS}4\nstep 2\n{BOHR_ROWS}", frame=1, warns="line 2: .*bohr or")


COLUMNS = {"n": (7, 17, 1, 1), "f": (0, 0, 0, 0), "g": (-1, "", "", 0)}


@pytest.mark.parametrize(
    "form",
    [
        "{s} {n}.0 {xyz}",
        "{s} {n} {xyz} 0.25",
        "{s} {f} {xyz}",
        "{s} {g} {xyz}",
        "{s} {i} {xyz}",
        "{i} {s} {xyz}",
        "{i} {n} {xyz}",
        "{i} {n} 0 {xyz}",
        "{s} {i} {n} {xyz}",
    ],
)
def test_a_column_before_x(read, form):
    assert holds(read("4\ntitle\n" + rows(form, **COLUMNS)))


@pytest.mark.parametrize(
    "text",
    [
        rows("{s} {m} {xyz}", m=(14.007, 35.45, 1.008, 1.008)),
        rows("{s} {m} {xyz}", m=(5.0, 7.0, 1.0, 1.0)),
        rows("{s} {m} {xyz}", m=(31, 12, 5, 5)),
        rows("{s} {m} {xyz}", m=(-1, 0, 0, -1)),
        "C 0 0.0 0.0 0.0\nO 0 1.1 0.0 0.3\n",
        "Ne -1 0.5 0.5 0.5\n",
    ],
)
def test_a_column_in_doubt(read, text):
    with pytest.raises(InputError, match="line 1: column 2 is in doubt"):
        read(text)


def test_types_are_no_atomic_numbers(read):
    with pytest.raises(InputError, match="column 1 is in doubt"):
        read(rows("{i} {t} {xyz}", t=(3, 2, 1, 1)))


def test_flags_between_the_coordinates(read):
    with pytest.raises(InputError, match="column 3 is in doubt"):
        read("4\n\n" + rows("{s} {x} 1 {y} 1 {z} 1"))


@pytest.mark.parametrize("number", ["{:.6f}", "{:g}"])
@pytest.mark.parametrize("extras", [1, 3])
def test_columns_after_z(read, number, extras):
    """Many of these molecules are planar or linear, with every x at 0."""
    random = np.random.default_rng(5)
    for name in ("H2", "CO", "HCN", "H2O", "H2CO", "C2H4", "NH3", "C6H6", "LiF", "SO2", "Li"):
        points, symbols = g2[name].positions.round(4), g2[name].get_chemical_symbols()
        for after in (random.normal(0, 0.05, (len(points), extras)), np.zeros((len(points), 3))):
            text = "".join(
                " ".join([s, *map(number.format, row)]) + "\n"
                for s, row in zip(symbols, np.hstack([points, after]), strict=True)
            )
            assert holds(read(text), points, symbols), name


def test_charges_before_x_draw_a_warning(read):
    read(
        "S -0.9 0.0 0.0 0.0\nH 0.45 1.3 0.0 0.3\nH 0.45 0.0 1.3 0.3\n", warns="column 2 is in doubt"
    )


def test_whole_coordinates_before_a_charge(read):
    for text in ("H 0 0 0 0.1\nH 1 0 0 -0.2\nH 2 0 0 0.1\n", "Na 0 0 0 1\nCl 5 0 0 -1\n"):
        points = [[float(word) for word in line.split()[1:4]] for line in text.splitlines()]
        assert holds(read(text), points, [line.split()[0] for line in text.splitlines()])


@pytest.mark.parametrize(
    ("name", "bond"),
    [
        *((name, 1.52) for name in ("CA", "CD", "CE", "CD1", "ca")),
        *((name, 1.38) for name in ("NE", "ND1", "NH1", "NA", "OG", "OS")),
        *((name, 1.09) for name in ("HE", "HG", "HO", "HG21")),
        ("SG", 1.81),
    ],
)
def test_atom_names_that_spell_an_element(read, name, bond):
    advice = f"'{name}' reads as .* write {name[0].upper()},"
    read(f"C 0 0 0\n{name} 0 0 {bond}\n", warns=f"line 2: {advice}")
    with pytest.raises(InputError, match=f"line 2: {advice}"):
        read(f"C 0 0 0\n{name} 0 0 {bond}\nC 0 {bond} {bond}\n")


def test_atom_names_among_others(read):
    with pytest.raises(InputError, match=r"line 2: 'CB' .*write C, and C for 'CA'"):
        read("CA 0 0 0\nCB 0 0 9\n")
    with pytest.raises(InputError, match=r"'PB' reads as Pb.*write P,"):
        read("O 0 0 0\nPB 0 0 1.5\nO 0 1.6 1.5\n")
    read(rows("{s} {xyz}", 5 * ANGSTROM, ("N", "CA", "C", "O")), warns="'CA' reads as Ca")


@pytest.mark.parametrize(
    "pair",
    [
        *("CA O 1.82", "CA H 2.0", "AU H 1.52", "HG C 2.08", "CL H 1.27", "NA F 1.93"),
        *("HE H 0.77", "NE H 0.99", "HE HE 0.7", "CR CR 1.68", "SC O 1.67", "OS O 1.71"),
        *("SI O 1.51", "CO C 1.7", "PB O 1.92", "CD S 2.3", "SE C 1.68", "Ca N 1.46"),
    ],
)
def test_true_elements_in_capitals(read, pair):
    first, second, bond = pair.split()
    mol = read(f"{first} 0 0 0\n{second} 0 0 {bond}\n")
    assert mol.symbols == (first.capitalize(), second.capitalize())

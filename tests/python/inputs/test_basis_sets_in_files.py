"""Files with several sets, repeats, stray titles and damage: never merged, never shortened."""

import json
import re
import tracemalloc

import pytest

from reference.basis_files import FILES, FUNCTIONS, for_oxygen, functions_of, other_set
from tercet import Basis, InputError, Molecule
from tercet._basis import room

TEXT_FORMATS = [name for name in FILES if name != "json"]
OTHER = [(0, [7.5, 1.25], [0.3, 0.8]), *FUNCTIONS[1:]]
SMALL, LARGE = [(0, [0.6], [1.0])], [(0, [2.2], [1.0]), (1, [1.4], [1.0])]


@pytest.fixture
def read(write):
    def read(content, symbols=("C",), **options):
        mol = Molecule(symbols, [[0, 0, z] for z in range(len(symbols))])
        return functions_of(Basis(mol, write(content, "my.basis"), **options))

    return read


@pytest.mark.parametrize("name", TEXT_FORMATS)
def test_an_exact_repeat_is_dropped(read, name):
    with pytest.warns(UserWarning, match=r"line \d+: the functions of C are repeated"):
        assert read(FILES[name] * 2) == FUNCTIONS


@pytest.mark.parametrize("name", TEXT_FORMATS)
def test_a_second_set_is_refused_with_its_line(read, name):
    with pytest.raises(InputError, match="a second basis set for C") as refusal:
        read(FILES[name] + other_set(FILES[name]))
    assert int(re.search(r"line (\d+)", str(refusal.value))[1]) > FILES[name].count("\n")


def test_an_element_twice_in_json(read):
    def twice(key, text):
        first, second = (json.dumps(json.loads(x)["elements"]["6"]) for x in (FILES["json"], text))
        return f'{{"elements": {{"6": {first}, "{key}": {second}}}}}'

    for key in ("6", "C"):
        with pytest.warns(UserWarning, match="repeated"):
            assert read(twice(key, FILES["json"])) == FUNCTIONS
        with pytest.raises(InputError, match="entry 2 for C: a second basis set"):
            read(twice(key, other_set(FILES["json"])))


def test_a_repeat_with_nothing_between(read):
    shells = "C S\n8 0.3\n2 0.7\nC P\n0.7 1.0\n"
    with pytest.warns(UserWarning, match="line 6: .* repeated"):
        assert read(shells * 2) == read(shells)
    with pytest.raises(InputError, match="line 6: a second basis set"):
        read(shells + "C S\n9 0.3\n3 0.7\n")


@pytest.mark.parametrize("extra", [("S", 0.1), ("S", 30.0), ("P", 0.8), ("F", 0.8)])
def test_diffuse_tight_and_polarisation_shells_add_up(read, extra):
    letter, exponent = extra
    expected = sorted([*FUNCTIONS, ("SPDF".index(letter), [exponent], [1.0])], key=lambda f: f[0])
    nwchem = FILES["nwchem"].replace(
        "END", f"H S\n1.0 1.0\n#BASIS SET: more\nC {letter}\n{exponent} 1"
    )
    assert read(nwchem) == expected
    assert read(FILES["gaussian94"] + f"C 0\n{letter} 1 1.00\n{exponent} 1.0\n****") == expected
    assert read(FILES["molpro"].replace("}", f"{letter}, C, {exponent}\n}}")) == expected


def test_an_uncontracted_second_set_does_not_add_up(read):
    with pytest.raises(InputError, match="line 14: a second basis set"):
        read(FILES["gaussian94"] + "C 0\nS 1 1.0\n6.0 1.0\nS 1 1.0\n0.9 1.0\n****")


# The text, and what selects SMALL and LARGE in it.
SEVERAL = {
    "nwchem": (
        'basis "ao basis"\nC S\n0.6 1\nend\nBASIS "cd basis" PRINT\nC S\n2.2 1\nC P\n1.4 1\nend',
        "ao basis", "cd basis",
    ),
    "nwchem library": (
        'basis "C_Small" SPHERICAL\nC S\n0.6 1\nend\nbasis "C_Large"\nC S\n2.2 1\nC P\n1.4 1\nend',
        "Small", "Large",
    ),
    "cp2k": (
        "C SZ SZ-q4\n1\n2 0 0 1 1\n0.6 1\nC DZ\n2\n2 0 0 1 1\n2.2 1\n2 1 1 1 1\n1.4 1",
        "SZ SZ-q4", "DZ",
    ),
    "turbomole sections": (
        "$basis\n*\nc a\n*\n1 s\n0.6 1\n*\n$jbas\n*\nc a\n*\n1 s\n2.2 1\n1 p\n1.4 1\n*\n$end",
        "$basis", "$jbas",
    ),
    "turbomole library": (
        "$basis\n*\nc SZ\n*\n1 s\n0.6 1\n*\nc DZ\nc DZP\n*\n1 s\n2.2 1\n1 p\n1.4 1\n*\n$end",
        "SZ", "DZ DZP",
    ),
    "orca": (
        "%basis\nNewGTO C\nS 1\n1 0.6 1\nend\nNewAuxJGTO C\nS 1\n1 2.2 1\nP 1\n1 1.4 1\nend\nend",
        "NewGTO", "NewAuxJGTO",
    ),
    "molpro": ("basis={\ns,C,0.6\nset,jkfit\ns,C,2.2;p,C,1.4\n}", "orbital", "jkfit"),
    "libmol": (
        "C s SZ : 1 0\ntitle\n0.6\nC s DZ : 1 0\ntitle\n2.2\nC p DZ : 1 0\ntitle\n1.4",
        "SZ", "DZ",
    ),
    "cfour": (
        "C:SZ\ntitle\n1\n0\n1\n1\n0.6\n1\nC:DZ\ntitle\n2\n0 1\n1 1\n1 1\n2.2\n1\n1.4\n1",
        "SZ", "DZ",
    ),
    "molcas": (
        "/C.SZ.\nr\nt\n6.0 0\n1 1\n0.6\n1.0\n/C.DZ.\nr\nt\n6.0 1\n1 1\n2.2\n1.0\n1 1\n1.4\n1.0",
        "SZ", "DZ",
    ),
    "demon2k": (
        "O-CARBON C (SZ)\n1\n1 0 1\n0.6 1\nO-CARBON C (DZ)\n2\n1 0 1\n2.2 1\n2 1 1\n1.4 1",
        "SZ", "DZ",
    ),
    "gbasis": ("C:SZ:s\n0\nS 1 1\n0.6 1\nC:DZ:(1s1p)\n1\nS 1 1\n2.2 1\nP 1 1\n1.4 1", "SZ", "DZ"),
    "veloxchem": (
        "@BASIS_SET SZ\n@ATOMBASIS C\nS 1 1\n0.6 1\n@END\n"
        "@BASIS_SET DZ\n@ATOMBASIS C\nS 1 1\n2.2 1\nP 1 1\n1.4 1\n@END",
        "SZ", "DZ",
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", SEVERAL)
def test_select(read, name):
    text, small, large = SEVERAL[name]
    assert read(text, select=small) == SMALL
    assert read(text, select=large.swapcase()) == LARGE
    for select in (None, "neither"):
        with pytest.raises(InputError, match=re.escape(f"'{small}', '{large}'")):
            read(text, select=select)


def test_any_one_name_of_a_set_selects_it(read):
    assert read(SEVERAL["cp2k"][0], select="sz-q4") == SMALL
    assert read(SEVERAL["turbomole library"][0], select="DZP") == LARGE


def test_a_qchem_input_gives_its_basis_section(read):
    job = "$molecule\n0 1\n" + "C 0.0 1.5 2.0\n" * 400 + "$end\n$rem\nBASIS gen\n$end\n"
    aux = "$aux_basis\nC 0\nS 1 1.0\n2.2 1\nP 1 1.0\n1.4 1\n****\nO 0\nS 1 1.0\n2 1\n****\n$end\n"
    text = job + aux + "$basis\nC 0\nS 1 1.0\n0.6 1\n****\n$end\n"
    assert read(text) == read(text, select="basis") == SMALL
    assert read(text, select="$aux_basis") == read(text, select="aux_basis") == LARGE
    assert read(job + aux) == LARGE
    with pytest.raises(InputError, match="no functions for O"):
        read(text, ["O"])


def test_sets_for_two_purposes_do_not_share_a_molecule(read):
    text = 'basis "ao basis"\nC S\n0.6 1\nend\nbasis "cd basis"\nO S\n2.2 1\nend'
    with pytest.raises(InputError, match="several basis sets: 'ao basis', 'cd basis'"):
        read(text, ["C", "O"])


def test_select_needs_a_file_with_names(read):
    with pytest.raises(InputError, match="its sets have no names"):
        read(FILES["dalton"], select="mine")
    with pytest.raises(InputError, match="no basis is a file"):
        Basis(Molecule(["C"], [0, 0, 0]), "sto-3g", select="mine")


@pytest.mark.filterwarnings("ignore:.*passed over")
@pytest.mark.parametrize("title", ["Sets for the second row", "6-31G sets, as of version 2.1"])
@pytest.mark.parametrize("name", TEXT_FORMATS)
def test_a_stray_title_is_passed_over(read, name, title):
    text = f"{title}\n{FILES[name]}{title}\n{for_oxygen(other_set(FILES[name]))}{title}\n"
    assert read(text, ["C", "O"]) == FUNCTIONS + OTHER


@pytest.mark.filterwarnings("ignore:.*passed over")
@pytest.mark.parametrize("bad", ["", "NaN", "1.2.5", "1.25 1.25 1.25"])
@pytest.mark.parametrize("name", TEXT_FORMATS)
def test_damage_matters_only_to_the_element_in_use(read, name, bad):
    oxygen = for_oxygen(FILES[name]).replace("1.25", bad)
    for text in (FILES[name] + oxygen, oxygen + FILES[name]):
        assert read(text) == FUNCTIONS
        with pytest.raises(InputError, match=r"line \d+: "):
            read(text, ["O"])


@pytest.mark.parametrize("name", sorted(set(TEXT_FORMATS) - {"nwchem", "molpro", "libmol"}))
def test_a_lost_header_merges_nothing(read, name):
    lines = for_oxygen(other_set(FILES[name])).splitlines(keepends=True)
    header = next(
        i for i, x in enumerate(lines) if x not in other_set(FILES[name]).splitlines(True)
    )
    first = FILES[name].removesuffix("$END\n")
    with pytest.raises(InputError, match=r"line \d+: "):
        read(first + "".join(lines[header + 1 :]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a 3\n! s functions\nH 1 1\n0.5 1\n! s functions\nH 1 1\n0.2 1", "line 6: line 5 calls"),
        ("a 1\n2 1 0\n4.0 0.3\n0.5 0.8\n2 1 0\n9.0 0.3\n1.5 0.8", "line 5: .*tighter than the s"),
        ("H 0\ncc-pVDZ\n****\nH 0\nP 1 1.0\n0.5 1", "line 2: expected a shell"),
        ("H library cc-pvdz\nH P\n0.5 1", "line 1: expected an element and a shell"),
        ("* library cc-pvdz\nH P\n0.5 1", "line 1: expected an element and a shell"),
        ("basis={\ndefault=vdz\np,H,0.5\n}", "line 2: expected an element"),
        ("O S\n3.0 1\nHx S\n4.0 1\nH P\n0.5 1", "line 3: 'Hx' is not"),
        ("O S\n3.0 1\nH\n4.0 1\nH P\n0.5 1", "line 4: expected an element"),
        ("H S\n4.0 1\nP\n0.5 1", "line 4: expected an element"),
        ("HYDROGEN\nS 1\n1 4.0 1\nP\n1 0.5 1", "line 4: expected a shell"),
        ("h mine\n1 s\n4.0 1\np\n0.5 1", "line 4: expected a shell"),
        ("s,H,4.0\np,2.0", "line 2: expected an element"),
        ("H S\n4.0 0.3\nsee the paper\n0.5 0.8", "line 3: 'See' is not an element"),
    ],
)
def test_an_entry_in_use_is_not_shortened(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, ["Li" if text.startswith("a 3") else "H"])


def test_functions_of_no_element_draw_a_warning(read):
    with pytest.warns(UserWarning, match="line 14: 'Qq' is not an element"):
        assert read(FILES["gaussian94"] + "Qq 0\nS 1 1.0\n0.1 1.0\n****") == FUNCTIONS


def test_a_header_lost_after_an_unused_shell_draws_a_warning(read):
    with pytest.warns(UserWarning, match="line 2: .*passed over as H's, unless a header is lost"):
        assert read("s,H,0.5\nc,1.2,0.3,0.8\np,C,1.4") == LARGE[1:]


def test_labels_that_share_a_block_cost_nothing(read):
    labels = " ".join(f"O{index}" for index in range(128))
    text = f"{labels} 0\n" + "S 1 1.0\n0.5 1.0\n" * 20_000 + "****\n" + FILES["gaussian94"]
    tracemalloc.start()
    try:
        assert read(text) == FUNCTIONS
        # The reading of any file sets the size of the limit aside.
        assert tracemalloc.get_traced_memory()[1] < 64 * 2**20
    finally:
        tracemalloc.stop()
    with pytest.raises(InputError, match="limit of 128"):
        read("O " + text)


@pytest.mark.parametrize(
    "text", ["C S\n" + "1 1\n" * 6000, "C S\n1 1\n" * 6000, "C 0\n" + "S 1 1.0\n1 1\n" * 6000]
)
def test_reading_stops_at_the_limit(read, text):
    with pytest.raises(InputError, match="more primitives than the limit"):
        read(text + "1.2.5 damage that is never reached")


def test_a_basis_that_does_not_fit_is_refused(monkeypatch, read):
    monkeypatch.setattr(room, "available_memory", lambda: 2**24)
    mol = Molecule(["C"] * 20_000, [[0, 0, z] for z in range(20_000)])
    with pytest.raises(InputError, match=r"the \d+ shells of the basis need .* 16.0 MiB is"):
        Basis(mol, "def2-universal-jfit")
    ranges = "".join(f"c,{k}.{k},1\n" for k in range(1, 501))
    with pytest.raises(InputError, match="the 2500000 coefficients"):
        read("s,C," + ",".join(map(str, range(1, 5001))) + "\n" + ranges)

"""Every signature and flag of a release is still there, and means the same."""

import json

import pytest

from released.record import flags, signatures
from support import ROOT

RELEASES = sorted((ROOT / "tests/released/stored").iterdir())

# These were "angstrom" whatever the file declared, and are the file's own unit.
CORRECTED = {
    ("Molecule.from_xyz", "unit"): "None",
    ("tercet coulomb", "--unit"): "None",
    ("tercet integrals", "--unit"): "None",
}


def broken_parameters(old, new):
    for name, parameters in old.items():
        if name not in new:
            yield name
            continue
        today = {entry[0]: (place, *entry[1:]) for place, entry in enumerate(new[name])}
        for place, (parameter, kind, default) in enumerate(parameters):
            new_place, new_kind, new_default = today.pop(parameter, (None, None, None))
            moved = kind == "POSITIONAL_OR_KEYWORD" and new_place != place
            default = CORRECTED.get((name, parameter), default)
            if moved or new_kind != kind or (default and new_default != default):
                yield f"{name}({parameter})"
        for parameter, (_, kind, default) in today.items():
            if not default and not kind.startswith("VAR"):
                yield f"{name}({parameter})"


def broken_flags(old, new):
    for command, entries in old.items():
        today = dict(new.get(command, {}))
        for flag, (required, count, default, choices) in entries.items():
            now = today.pop(flag, [True, "gone", None, []])
            same = now[1:3] == [count, CORRECTED.get((command, flag), default)]
            if not same or now[0] > required or (now[3] and not set(choices) <= set(now[3])):
                yield f"{command} {flag}"
        yield from (f"{command} {flag}" for flag, (required, *_) in today.items() if required)


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_nothing_released_has_changed(release):
    assert not list(broken_parameters(read(release, "signatures"), signatures()))
    assert not list(broken_flags(read(release, "flags"), flags()))


def read(release, name):
    return json.loads((release / f"{name}.json").read_text())


def test_a_break_is_noticed():
    old, new = read(RELEASES[0], "signatures"), signatures()
    del new["Basis.size"]
    new["boys"].reverse()
    new["eri2"][1][2] = "1.0"
    new["info"].append(["more", "KEYWORD_ONLY", ""])
    broken = ["Basis.size", "boys(m_max)", "boys(x)", "eri2(omega)", "info(more)"]
    assert list(broken_parameters(old, new)) == broken

    old, new = read(RELEASES[0], "flags"), flags()
    del new["tercet integrals"]["--packed"]
    new["tercet coulomb"]["--aux"][0] = True
    assert list(broken_flags(old, new)) == ["tercet coulomb --aux", "tercet integrals --packed"]

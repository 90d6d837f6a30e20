"""What `help` shows of the public names."""

import inspect
import re

import pytest

import tercet


def public_callables():
    for owner in (tercet, tercet.pyscf):
        for name in owner.__all__:
            value = getattr(owner, name)
            assert value.__module__ == owner.__name__
            if not (inspect.isclass(value) and issubclass(value, Exception)):
                yield value
                members = (getattr(value, m) for m in vars(value) if m[0] != "_")
                yield from filter(inspect.isroutine, members)


@pytest.mark.parametrize("value", list(public_callables()), ids=lambda value: value.__qualname__)
def test_a_signature_reads_as_it_would_be_written(value):
    assert not re.search(r"\._[a-zA-Z]|ndarray\[|dtype\[|Union", str(inspect.signature(value)))


def test_the_types_are_still_there():
    assert str(inspect.signature(tercet.eri2)).startswith("(aux: tercet.Basis, *, omega: float")
    assert str(inspect.signature(tercet.eri2)).endswith("-> numpy.ndarray")

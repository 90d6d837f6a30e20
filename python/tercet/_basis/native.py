"""A `Basis` as the compiled library holds it."""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from .. import _core
from .._shared.errors import InputError
from .basis import Basis
from .room import room_for_shells

_converted: WeakKeyDictionary[Basis, _core.Basis] = WeakKeyDictionary()


def native(basis: Basis, what: str = "basis") -> _core.Basis:
    """Converted once for each basis. `what` names the argument in an error."""
    if not isinstance(basis, Basis):
        raise InputError(f"{what} must be a tercet.Basis, not {type(basis).__name__}")
    if basis not in _converted:
        shells = basis.shells
        with room_for_shells(len(shells)):
            _converted[basis] = _core.Basis(
                np.array([(s.l, *s._columns.shape, s._normalize) for s in shells], dtype=np.int64),
                np.array([s.center for s in shells]),
                np.concatenate([s.exponents for s in shells]),
                np.concatenate([s._columns.T.ravel() for s in shells]),
                basis.cartesian,
                basis.convention,
            )
    return _converted[basis]


def fingerprint(basis: Basis) -> Iterator[bytes]:
    """All that results depend on, for ranks to compare."""
    yield repr((basis.size, basis.cartesian, basis.convention)).encode()
    for shell in basis.shells:
        yield repr((shell.l, shell.atom)).encode()
        yield shell.center.tobytes() + shell.exponents.tobytes()
        yield shell.coefficients.tobytes()

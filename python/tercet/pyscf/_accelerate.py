"""`accelerate`: every part of an SCF object that Tercet can do, with the method unchanged."""

import warnings
from typing import Any

import pyscf
from pyscf import lib, scf
from pyscf.lib import logger

from .._shared.errors import InputError
from .._shared.public import public
from ._copies import independent, take_solvent_to, with_independent_copies
from ._hooks import follow_part, follow_scf
from ._inputs import has_spinors, is_periodic
from ._log import leave_to_pyscf
from ._options import check_options
from ._parts import has_unchecked_parts, parts_of
from ._releases import CHECKED, RELEASE


@public
def accelerate(mf: Any, **options: Any) -> Any:
    """A new SCF object with the same method and the same numbers, and Tercet's speed.

    Tercet takes over each part that it can do, in whatever order the parts were added, and also
    those that are added later. It adds no approximation: an object without density fitting stays
    without. Everything else runs in PySCF, and the log says which is which at `verbose=4`.

    `options` are as for `density_fit`, and go to each engine that takes them.
    """
    if not isinstance(mf, scf.hf.SCF):
        raise InputError(
            f"accelerate takes a PySCF SCF object such as scf.RHF(mol), not {type(mf).__name__}; "
            "a method built on the accelerated object (MP2, CASSCF, TDDFT) inherits it"
        )
    check_options(options)
    if reason := _out_of_reach(mf):
        leave_to_pyscf(mf, "this object", reason)
        return mf.copy()
    new = _with_own_objects(mf, options, {})
    adopt(new, options)
    return new


def _with_own_objects(mf: Any, options: dict[str, Any], copies: dict[int, Any]) -> Any:
    """An object from `newton()` goes on sharing with the one inside it, through `copies`."""
    new = lib.view(mf, type(mf))
    new.__dict__.pop("_tercet_sites", None)
    follow_scf(new, mf)
    new._tercet_options = mf.__dict__.get("_tercet_options", {}) | options
    for part in parts_of(mf):
        for name in part.OBJECTS:
            if mf.__dict__.get(name) is not None:
                old = getattr(mf, name)
                if copies.get(id(old), old) is old:
                    own = copies[id(old)] = part.own_copy(old, options)
                    if own is not old and name.startswith("with_"):
                        follow_part(own, old)
                new.__dict__[name] = copies[id(old)]
    if isinstance(inner := mf.__dict__.get("_scf"), scf.hf.SCF):
        new._scf = _with_own_objects(inner, options, copies)
    return new


def _out_of_reach(mf: Any) -> str:
    if is_periodic(mf):
        return "it is periodic"
    if has_spinors(mf):
        return "it works in a spinor basis"
    return ""


def adopt(mf: Any, options: dict[str, Any]) -> None:
    """`accelerate` in place. Options that the object has already stay."""
    if _out_of_reach(mf):
        return
    options = mf.__dict__.setdefault("_tercet_options", options)
    if has_unchecked_parts(mf):
        warnings.warn(f"Tercet does only density fitting here: {_unchecked()}", stacklevel=3)
    for part in parts_of(mf):
        part.adopt(mf, options)
    if not isinstance(mf, Accelerated):
        mf.__class__ = _accelerated_class(type(mf))
    if isinstance(inner := mf.__dict__.get("_scf"), scf.hf.SCF):
        adopt(inner, options)


def _unchecked() -> str:
    checked = " and ".join(f"{major}.{minor}" for major, minor in CHECKED)
    return f"its other parts were checked with PySCF {checked}, and this is {pyscf.__version__}"


def _accelerated_class(cls: type) -> Any:
    new = lib.make_class((Accelerated, cls), cls.__name__)
    new.__module__, new.__name_mixin__ = (
        cls.__module__,
        getattr(cls, "__name_mixin__", cls.__name__),
    )
    return new


def _new_accelerated(cls: type) -> Any:
    return object.__new__(_accelerated_class(cls))


@with_independent_copies
class Accelerated:
    """The mixin of an accelerated SCF object. PySCF may wrap other classes around it."""

    __name_mixin__ = ""

    mol: Any
    _tercet_options: dict[str, Any]

    def __init_subclass__(cls, **keywords: Any) -> None:
        # `sgx_fit` is a function, and its mixin hands no gradient down. This is all that sees it.
        super().__init_subclass__(**keywords)
        if cls.__bases__[0].__name__ == "_SGXHF" and RELEASE in CHECKED:
            from ._sgx import TercetSGXHF

            cls.__bases__ = (TercetSGXHF, *cls.__bases__[1:])

    @property
    def _pyscf(self) -> Any:
        return super()

    def _adopting(self, mf: Any) -> Any:
        adopt(mf, self.__dict__.get("_tercet_options", {}))
        return mf

    def density_fit(self, *arguments: Any, **options: Any) -> Any:
        return self._adopting(self._pyscf.density_fit(*arguments, **options))

    def _transfer_attrs_(self, dst: Any) -> Any:
        return self._adopting(independent(self._pyscf._transfer_attrs_(dst), self))

    def build(self, *arguments: Any, **options: Any) -> Any:
        self._adopting(self)  # what has been added since
        take_solvent_to(self, self.mol)  # the scanner of a CASSCF object may have moved it
        return self._pyscf.build(*arguments, **options)

    def dump_flags(self, verbose: Any = None) -> Any:
        self._adopting(self)._pyscf.dump_flags(verbose)
        if (log := logger.new_logger(self, verbose)).verbose >= logger.INFO:
            log.info("%s", self._summary())
        return self

    def _summary(self) -> str:
        found = [(part.NAME, part.obstacle(self)) for part in parts_of(self)]
        ours = [name for name, obstacle in found if obstacle == ""]
        theirs = [f"{name} ({obstacle})" for name, obstacle in found if obstacle]
        rest = f"the rest ({_unchecked()})" if has_unchecked_parts(self) else "the rest"
        return (
            f"Tercet does {', '.join(ours) or 'nothing'}; PySCF does {', '.join([*theirs, rest])}"
        )

    def _complete_gradients(self, gradients: Any) -> Any:
        take_solvent_to(self, self.mol)
        for part in parts_of(self):
            gradients = part.gradients(gradients)
        return gradients

    def _gradients_with_solvent(self) -> Any:
        """For a solvent under the fitting, whose term PySCF refuses or drops."""
        solvent = next(cls for cls in type(self).__mro__ if cls.__name__ == "SCFWithSolvent")
        return vars(solvent)["nuc_grad_method"](self)

    def nuc_grad_method(self) -> Any:
        return self._complete_gradients(self._pyscf.nuc_grad_method())

    def Gradients(self, *arguments: Any, **options: Any) -> Any:
        return self._complete_gradients(self._pyscf.Gradients(*arguments, **options))

    def undo_tercet(self) -> Any:
        """The object as PySCF alone would have made it."""
        plain = lib.view(self, lib.drop_class(type(self), Accelerated))
        for part in parts_of(self):
            plain = part.undo(plain)
        if isinstance(inner := plain.__dict__.get("_scf"), Accelerated):
            plain._scf = Accelerated.undo_tercet(inner)
        return plain

    def to_gpu(self) -> Any:
        return Accelerated.undo_tercet(self).to_gpu()

    def __reduce_ex__(self, protocol: Any) -> Any:
        # The class is made at run time, so that a pickle cannot name it.
        if type(self).__bases__[0] is not Accelerated:
            return super().__reduce_ex__(protocol)
        return _new_accelerated, (type(self).__bases__[1],), self.__getstate__()

"""The public class. It checks arguments, and reduces complex stacks to real ones."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._basis.basis import Basis
from .._shared.checks import Floats
from .._shared.errors import InputError
from .._shared.ranks import Ranks
from .._shared.stack import Stack, joined
from . import contractions
from .factors import Factors
from .gradients import coulomb_gradient, exchange_gradient, least_for_exchange_gradient
from .problem import Problem
from .store import Store, checked_max_memory
from .tensor import least_for_rounds

# Matrices of work space that the factorisation of a density takes.
_FACTORING = 7


class DensityFit:
    """Density-fitted Coulomb and exchange matrices, and their nuclear gradients.

    Pairs and the factor of the metric are set up when first needed, and serve every later density.
    A density has shape `(nao, nao)` or is a stack of such. It may be real or complex, and need not
    be symmetric. Calls from several Python threads take turns.

    Args:
        basis: The orbital functions.
        aux: The auxiliary functions. Any that depend linearly on the others are dropped, and their
            number goes to the logger `"tercet"`.
        omega: The operator is erf(ωr)/r if positive, erfc(|ω|r)/r if negative, and else 1/r. The
            metric has the same operator.
        threshold: The most that screening may add to one contribution to a matrix element. 0 turns
            screening off.
        max_memory: The bytes that this object may take, its results included; with `comm`, on each
            rank. By default, what is free. Work that cannot fit is refused before it starts.
        threads: By default `OMP_NUM_THREADS`, or every core. The result does not depend on it.
        device: Where the Coulomb matrix is built: `"cpu"`, `"cuda"` or `"cuda:N"`. The metric,
            exchange and gradients are always on the CPU.
        comm: An mpi4py communicator. Every rank then makes every call, this one included, with the
            same arrays, and gets the whole result. An error on one rank is raised on all.

    Raises:
        InputError: An argument is refused, or the work cannot fit in memory.
        DeviceError: The device is not built, is not present or has failed.
    """

    def __init__(
        self,
        basis: Basis,
        aux: Basis,
        *,
        omega: float = 0.0,
        threshold: float = 1e-12,
        max_memory: float | None = None,
        threads: int | None = None,
        device: str = "cpu",
        comm: Any = None,
    ) -> None:
        self._lock = threading.RLock()
        self._ranks = Ranks(comm)
        self._options: dict[str, Any] = {
            "omega": omega,
            "threshold": threshold,
            "max_memory": max_memory,
        }
        self._options |= {"threads": threads, "device": device, "comm": comm}
        with self._call("DensityFit"):
            self._problem = Problem(basis, aux, omega, threshold, threads, device, self._ranks)
            self._store = store = Store(self._problem, checked_max_memory(max_memory))
            self._nao, self._naux = basis.size, aux.size
            hopeless = store.max_memory is not None and 8 * store.metric_words() > store.max_memory
            if any(self._ranks.gather(hopeless)):
                self._reserve_j(self._nao**2, 1)

    @property
    def basis(self) -> Basis:
        return self._problem.basis

    @property
    def aux(self) -> Basis:
        return self._problem.aux

    @property
    def omega(self) -> float:
        return self._problem.omega

    @property
    def threshold(self) -> float:
        return self._problem.threshold

    def j(self, dm: ArrayLike) -> NDArray[Any]:
        """The Coulomb matrix J_ab = Σ_cd (ab|cd) D_dc, in the shape of `dm`.

        No three-index tensor is stored. A stack shares the integral work, and a small density, such
        as the difference between two iterations, costs less than a large one.
        """
        with self._call("j"):
            stack = self._densities(dm)
            self._reserve_j(stack.result_words(self._nao**2), stack.reals)
            coefficients = self._project(stack.real())
            self._store.solve(coefficients)
            return stack.restore(self._potential(coefficients))

    def project(self, dm: ArrayLike) -> NDArray[Any]:
        """The first step of `j`: v_C = Σ_ab (ab|C) D_ab, of shape `(naux,)` for each density."""
        with self._call("project"):
            stack = self._densities(dm)
            words = stack.result_words(self._naux)
            self._store.reserve("the projection", words, "engine", densities=stack.reals)
            return stack.restore(self._project(stack.real()))

    def solve(self, v: ArrayLike) -> NDArray[Any]:
        """The second step of `j`: the c with Σ_D (C|D) c_D = v_C, for shape `(naux,)` or a stack.

        Dropped functions get zero.
        """
        with self._call("solve"):
            stack = Stack(v, "v", (self._naux,), self._ranks)
            self._store.reserve("the metric solve", stack.result_words(2 * self._naux), "metric")
            coefficients = stack.real().copy()
            self._store.solve(coefficients)
            return stack.restore(coefficients)

    def potential(self, c: ArrayLike) -> NDArray[Any]:
        """The third step of `j`: J_ab = Σ_C (ab|C) c_C, for shape `(naux,)` or a stack."""
        with self._call("potential"):
            stack = Stack(c, "c", (self._naux,), self._ranks)
            words = stack.result_words(self._nao**2)
            self._store.reserve("the potential", words, "engine", densities=stack.reals)
            return stack.restore(self._potential(stack.real()))

    def k(self, dm: ArrayLike | None = None, *, orbitals: ArrayLike | None = None) -> NDArray[Any]:
        """The exchange matrix K_ad = Σ_bc (ab|cd) D_bc, from `dm` or from `orbitals`.

        `orbitals` is C in D = C Cᴴ, of shape `(nao, n)` or a stack of such. The cost grows with n,
        or with the rank of `dm`. The fitted tensor is kept for later calls if it fits in
        `max_memory` or, without that, in half of the free memory. If not, it is recomputed in
        blocks, with the same result.
        """
        with self._call("k" if orbitals is None else "k(orbitals=)"):
            if (dm is None) == (orbitals is None):
                raise InputError("k takes either a density or orbitals=, and not both")
            if orbitals is not None:
                return self._k_of_orbitals(orbitals)
            stack = self._densities(dm)
            factors, words = self._factored(
                stack, "the exchange matrix", least_for_rounds(self._store)
            )
            return stack.restore(contractions.exchange(self._store, factors, words))

    def j_gradient(self, dm: ArrayLike) -> NDArray[Any]:
        """The derivative of ½ tr(D J[D]) by the positions of the atoms at fixed D.

        The shape is `(natoms, 3)` for each density, in hartree/bohr. It is real for real and for
        Hermitian densities. Orbital l is at most 5, and auxiliary l at most 7.
        """
        with self._call("j_gradient"):
            stack = self._densities(dm)
            gradient = partial(coulomb_gradient, self._store, words=stack.copied_words)
            return self._gradients(stack, list(stack.real()), gradient)

    def k_gradient(self, dm: ArrayLike) -> NDArray[Any]:
        """The derivative of ½ tr(D K[D]), and otherwise as `j_gradient`."""
        with self._call("k_gradient"):
            stack = self._densities(dm)
            self._problem.count_atoms()
            least = least_for_exchange_gradient(self._store)
            factors, words = self._factored(stack, "the exchange gradient", least)
            gradient = partial(exchange_gradient, self._store, words=words)
            return self._gradients(stack, factors, gradient)

    def __repr__(self) -> str:
        omega = f", omega={self.omega:g}" if self.omega else ""
        return f"<DensityFit of {self._nao} functions by {self._naux}{omega}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # A copy does its own set-up.
        return partial(type(self), **self._options), (self.basis, self.aux)

    @contextmanager
    def _call(self, name: str) -> Iterator[None]:
        with self._lock, self._ranks.together():
            if len(set(names := self._ranks.gather(name))) > 1:
                raise InputError(f"every rank must make the same call, but they made {names}")
            yield

    def _densities(self, dm: object) -> Stack:
        return Stack(dm, "the density", (self._nao, self._nao), self._ranks)

    def _reserve_j(self, words: int, count: int) -> None:
        words += 2 * count * self._naux
        self._store.reserve("the Coulomb matrix", words, "metric", "engine", densities=count)

    def _project(self, densities: Floats) -> Floats:
        engine, result = self._store.engine(), np.empty((len(densities), self._naux))
        with self._problem.progress("projection") as progress:
            engine.project(densities, result, progress)
        self._ranks.add(result)
        return result

    def _potential(self, coefficients: Floats) -> Floats:
        engine, result = self._store.engine(), np.empty((len(coefficients), self._nao, self._nao))
        with self._problem.progress("potential") as progress:
            engine.potential(coefficients, result, progress)
        self._ranks.add(result)
        return result

    def _factored(self, stack: Stack, task: str, least: int) -> tuple[list[Factors], int]:
        """The factors of each real density, and the words that the call then holds.

        The check of memory comes first, and so it allows for densities of full rank.
        """
        square = self._nao**2
        words = stack.result_words(square) + (2 * stack.reals + _FACTORING) * square
        self._store.reserve(task, words + 2 * stack.reals * square + least, "metric", "pairs")
        return [Factors.of(density) for density in stack.real()], words

    def _k_of_orbitals(self, orbitals: ArrayLike) -> NDArray[Any]:
        stack = Stack(orbitals, "orbitals", (self._nao, None), self._ranks)
        real, words = stack.real(), stack.result_words(self._nao**2)
        if not stack.complex:
            factors = [Factors.product(c, c) for c in real]
            return stack.restore(contractions.exchange(self._store, factors, words))
        # For C = A + iB, the density is A Aᵀ + B Bᵀ + i (B Aᵀ − A Bᵀ).
        a, b = np.split(real, 2)
        factors = [Factors.product(c, c) for c in np.concatenate([a, b], axis=2)]
        factors += map(Factors.product, b, a)
        results = contractions.exchange(self._store, factors, words + real.size)
        for imaginary in results[stack.count :]:
            imaginary -= imaginary.T
        return stack.restore(results)

    def _gradients(self, stack: Stack, parts: Sequence[Any], gradient: Any) -> NDArray[Any]:
        """Of E(D, D) / 2 for a bilinear E, from the real densities or their factors."""
        atoms, count = self._problem.count_atoms(), stack.count
        results = np.zeros((stack.reals, atoms, 3))
        if not stack.complex:
            for result, a in zip(results, parts, strict=True):
                result[:] = gradient([(0.5, a, a)]).sum(axis=0)
            return stack.restore(results)
        real = self._ranks.from_leader(stack.is_hermitian())
        for i, (a, b) in enumerate(zip(parts[:count], parts[count:], strict=True)):
            results[i] = gradient([(0.5, a, a), (-0.5, b, b)]).sum(axis=0)
            if not real:
                results[count + i] = gradient([(1.0, a, b)]).sum(axis=0)
        return (results[:count] if real else joined(results)).reshape(*stack.outer, atoms, 3)

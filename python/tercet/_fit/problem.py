"""What a `DensityFit` is made for, checked once."""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from .. import _core
from .._basis.basis import Basis
from .._basis.native import native
from .._shared.checks import Floats
from .._shared.errors import InputError
from .._shared.options import checked_options, checked_threads, real_number
from .._shared.progress import progress_bar
from .._shared.ranks import Ranks

Progress = Callable[[float], object]


class Problem:
    def __init__(
        self,
        basis: Basis,
        aux: Basis,
        omega: float,
        threshold: float,
        threads: int | None,
        device: str,
        ranks: Ranks,
    ) -> None:
        self.basis, self.aux, self.device, self.ranks = basis, aux, device, ranks
        self.native_basis, self.native_aux = native(basis), native(aux, "aux")
        options = checked_options(omega=omega, threshold=threshold, threads=threads, device=device)
        self.omega = real_number(omega, "omega")
        self.threshold = real_number(threshold, "threshold")
        # An empty block: the library refuses an angular momentum or a device now, and not later.
        nothing = (0, 0)
        _core.eri3(*self.natives, nothing, nothing, nothing, False, np.empty(0), options)

        self.ranks_on_host, ranks_on_cores = ranks.neighbours()
        self.threads = _core.thread_count(checked_threads(threads))
        if threads is None and not os.environ.get("OMP_NUM_THREADS"):
            self.threads = max(1, self.threads // ranks_on_cores)
        if ranks.size > 1 and len(set(ranks.gather(self._digest()))) > 1:
            raise InputError("basis, aux, omega and threshold must be the same on every rank")

    @property
    def natives(self) -> tuple[_core.Basis, _core.Basis]:
        return self.native_basis, self.native_aux

    def options(self, threads: int | None = None) -> _core.Options:
        """For integrals, on the CPU.

        They are screened a hundred times finer than the threshold, since the fit magnifies the
        error of a single integral.
        """
        return _core.Options(
            omega=self.omega, threshold=self.threshold / 100, threads=threads or self.threads
        )

    def screening_options(self, device: str, progress: Progress | None = None) -> _core.Options:
        """For the J-engine and for the choice of pairs."""
        return _core.Options(
            omega=self.omega,
            threshold=self.threshold,
            threads=self.threads,
            device=device,
            progress=progress,
        )

    @contextmanager
    def progress(self, label: str) -> Iterator[Progress]:
        """A progress bar, on the first rank only."""
        if self.ranks.leads:
            with progress_bar(label) as update:
                yield update
        else:
            yield lambda fraction: None

    def count_atoms(self) -> int:
        """Refuses a basis for which there are no gradients."""
        counts = []
        for what, basis in (("basis", self.basis), ("aux", self.aux)):
            if basis._natoms is None:
                raise InputError(f"gradients need every shell of {what} to have its atom= set")
            counts.append(basis._natoms)
        # No pairs: the library only checks its limits on l, which are lower for gradients.
        no_pairs, by_shell = np.empty((0, 2), np.int64), self.new_gradients()
        _core.eri3_gradient(*self.natives, no_pairs, (0, 0), np.empty(0), *by_shell, self.options())
        return max(counts)

    def new_gradients(self) -> tuple[Floats, Floats]:
        """Zeros for each orbital shell and for each auxiliary shell."""
        return np.zeros((len(self.basis.shells), 3)), np.zeros((len(self.aux.shells), 3))

    def _digest(self) -> bytes:
        digest = hashlib.sha256(repr((self.omega + 0.0, self.threshold + 0.0)).encode())
        for basis in (self.basis, self.aux):
            digest.update(repr((basis.size, basis.cartesian, basis.convention)).encode())
            for shell in basis.shells:
                digest.update(repr((shell.l, shell.atom)).encode())
                digest.update(shell.center.tobytes() + shell.exponents.tobytes())
                digest.update(shell.coefficients.tobytes())
        return digest.digest()

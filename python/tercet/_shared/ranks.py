"""The ranks of an MPI communicator, or one process alone.

Every exchange of data begins with an exchange of status. A rank that fails sends its error as its
next status and leaves the call, so wherever the others are waiting, they raise it too.
"""

import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from .checks import Floats, shown
from .errors import DeviceError, InputError
from .workers import spans

Value = TypeVar("Value")

# Words in one message: within MPI's 32-bit counts, and small beside the arrays that it is cut from.
_MESSAGE = 1 << 22
_RELAYED = (InputError, DeviceError, MemoryError, OSError, KeyboardInterrupt)


class Ranks:
    """Not safe for threads: its user holds a lock."""

    def __init__(self, comm: Any) -> None:
        self._comm = comm
        self._inside = False
        self._all_know = False
        self.rank, self.size = 0, 1
        if comm is not None:
            self._mpi: Any = sys.modules.get("mpi4py.MPI")
            if self._mpi is None or not isinstance(comm, self._mpi.Intracomm):
                raise InputError(
                    f"comm must be an mpi4py communicator such as MPI.COMM_WORLD, not {shown(comm)}"
                )
            if comm == self._mpi.COMM_NULL:
                raise InputError("comm is the null communicator")
            self.rank, self.size = comm.rank, comm.size

    @property
    def leads(self) -> bool:
        return self.rank == 0

    @contextmanager
    def together(self) -> Iterator[None]:
        """If any rank raises an exception in here, all do. All other methods need it."""
        if self._inside or self.size == 1:
            yield
            return
        self._inside, self._all_know = True, False
        try:
            yield
            self.gather(None)
        except BaseException as error:
            if not self._all_know:
                kind = next((k for k in _RELAYED if isinstance(error, k)), RuntimeError)
                self._comm.allgather(((kind, str(error) or type(error).__name__), None))
            raise
        finally:
            self._inside = False

    def gather(self, value: Value) -> list[Value]:
        """Every rank's value."""
        if self.size == 1:
            return [value]
        statuses = self._comm.allgather((None, value))
        for rank, (error, _) in enumerate(statuses):
            if error:
                self._all_know = True
                raise error[0](f"on rank {rank}: {error[1]}")
        return [value for _, value in statuses]

    def from_leader(self, value: Value) -> Value:
        return self.gather([value] if self.leads else [])[0][0]

    def add(self, array: Floats) -> None:
        """Replaces a contiguous array by its sum over the ranks."""
        for part in self._messages(array):
            self._comm.Allreduce(self._mpi.IN_PLACE, part)

    def share(self, array: Floats, owner: int = 0) -> None:
        """Overwrites a contiguous array with the owner's."""
        for part in self._messages(array):
            self._comm.Bcast(part, owner)

    def _messages(self, array: Floats) -> list[Floats]:
        if self.size == 1:
            return []
        assert array.flags.c_contiguous
        self.gather(None)
        flat = array.reshape(-1)
        return [flat[part] for part in spans(0, len(flat), _MESSAGE)]

    def neighbours(self) -> tuple[int, int]:
        """The numbers of ranks, this one included, that share its memory and its cores."""
        if self.size == 1:
            return 1, 1
        host = socket.gethostname()
        cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else {0}
        here = [theirs for name, theirs in self.gather((host, cores)) if name == host]
        return len(here), sum(bool(cores & theirs) for theirs in here)

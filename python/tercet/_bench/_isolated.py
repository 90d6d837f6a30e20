"""A tensor timed in a fresh process, so that the peak memory is its own."""

import json
import os
import pickle
import subprocess
import sys

from .._basis.basis import Basis
from .._integrals import eri3
from .._shared.memory import peak_memory
from ._timing import best_time


def isolated_run(basis: Basis, aux: Basis, isa: str, threads: int, repeats: int) -> list[float]:
    """The seconds for the packed tensor, and the process's peak bytes apart from that tensor."""
    finished = subprocess.run(
        [sys.executable, "-P", "-m", __name__],
        input=pickle.dumps((basis, aux, threads, repeats)),
        stdout=subprocess.PIPE,
        env=os.environ | {"TERCET_ISA": isa},
        check=True,
    )
    return list(json.loads(finished.stdout))


def _serve() -> None:
    basis, aux, threads, repeats = pickle.load(sys.stdin.buffer)
    out = eri3(basis, aux, packed=True, threads=threads)
    seconds = best_time(lambda: eri3(basis, aux, packed=True, out=out, threads=threads), repeats)
    print(json.dumps([seconds, peak_memory() - out.nbytes]))


if __name__ == "__main__":
    _serve()

"""What the adapter writes to PySCF's log."""

from typing import Any

from pyscf.lib import logger


def leave_to_pyscf(owner: Any, work: str, reason: object) -> None:
    logger.info(owner, "Tercet leaves %s to PySCF: %s", work, reason)

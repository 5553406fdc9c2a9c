"""Refusing, before any work, a result that the computer cannot hold."""

import math
import os
from contextlib import suppress
from pathlib import Path

from sensitivity.errors import InputError

with suppress(ImportError):  # Windows has none
    import resource

ASSUMED = 16e9  # bytes, where the system does not say
CONTAINER = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


def require_room(numbers: float, what: str, advice: str) -> None:
    """So many numbers may take a third of the memory, which leaves room for a copy and the work."""
    if 8 * numbers > 1e8 and 8 * numbers > (room := memory() / 3):
        raise InputError(
            f"{what} would take {8e-9 * numbers:,.1f} GB, and the limit is a third of the memory, "
            f"{1e-9 * room:,.1f} GB; {advice}"
        )


def memory() -> float:
    """Bytes: the least of the computer's, its container's, and what the process is allowed."""
    if not hasattr(os, "sysconf"):
        return ASSUMED
    allowed, _ = resource.getrlimit(resource.RLIMIT_AS)
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for path in CONTAINER:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text(encoding="ascii")))
    return min(*limits, allowed if allowed > 0 else math.inf)

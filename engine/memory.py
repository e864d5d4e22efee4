"""How much memory there is, so that what cannot fit is refused before it starts."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from engine.errors import ScenarioError

_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")  # of a container


@cache
def machine_bytes() -> float:
    """Infinite where the system does not say; there a request for too much fails without killing the process."""
    sizes = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _LIMITS:
        with suppress(ValueError, OSError):
            sizes.append(int(Path(path).read_text(encoding="ascii")))
    with suppress(ImportError):
        import resource

        sizes.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(size for size in sizes if size > 0)


def require_memory(needed: float, field: str, what: str, cure: str) -> None:
    if needed > 0.8 * machine_bytes():
        sizes = f"about {needed / 1e9:,.1f} GB of memory, and this machine has {machine_bytes() / 1e9:,.1f} GB"
        raise ScenarioError(field, f"{what} would need {sizes}; {cure}")

"""How much more memory this process may take, and the errors that say it has run out."""

import errno
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

CGROUP_FILES = {
    "": ("sys/fs/cgroup", "memory.max", "memory.current", ""),
    "memory": ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}
"""For versions 2 and 1: the mount, the limit, the usage, and the prefix in `memory.stat`."""

THREAD_ADDRESSES = 120e6
"""The address space of a thread's stack, heap and BLAS buffer, which it hardly fills."""

SIGNS = (
    "bad_alloc",
    "can't start new thread",
    "failed to map segment",
    "Cannot allocate memory",
    "paging file is too small",
)
"""How GEOS, the threads and the loaders of compiled libraries say it."""


class Room(NamedTuple):
    bytes: float
    where: str
    """The place, in words that complete "… is free"."""


def _cgroup_rooms(root: Path) -> Iterator[float]:
    """The bytes free in this process's control group and each above it, counting cached files."""
    for line in (root / "proc/self/cgroup").read_text().splitlines():
        _, controller, name = line.split(":", 2)
        if controller not in CGROUP_FILES:
            continue
        mount, limit, usage, prefix = CGROUP_FILES[controller]
        for group in (inner := Path(name.lstrip("/")), *inner.parents):
            folder = root / mount / group
            with suppress(OSError, ValueError, KeyError):  # no such group here, or no limit
                free = int((folder / limit).read_text()) - int((folder / usage).read_text())
                stat = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                yield free + sum(int(stat[f"{prefix}{k}_file"]) for k in ("active", "inactive"))


def _rooms(threads: int, root: Path) -> Iterator[Room]:
    import psutil

    yield Room(psutil.virtual_memory().available, "on this machine")
    with suppress(OSError):
        yield from (Room(free, "in this job or container") for free in _cgroup_rooms(root))
    used = psutil.Process().memory_info()
    if sys.platform != "win32":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            yield Room(limit - used.vms - threads * THREAD_ADDRESSES, "under `ulimit -v`")
    if dask := sys.modules.get("distributed"):
        with suppress(ValueError):  # not in a worker
            if limit := dask.get_worker().memory_manager.memory_limit:
                yield Room(limit - used.rss, "in one worker")


def free_memory(threads: int = 1, root: Path = Path("/")) -> Room:
    """The memory that is free under the tightest of the limits, for work on so many threads."""
    free, where = min(_rooms(threads, root))
    return Room(max(free, 0), where)


def is_out_of_memory(error: BaseException) -> bool:
    if isinstance(error, OSError) and error.errno is not None:
        return error.errno == errno.ENOMEM
    if isinstance(error, ValueError):  # may quote a user's text
        return False
    return isinstance(error, MemoryError) or any(sign in str(error) for sign in SIGNS)

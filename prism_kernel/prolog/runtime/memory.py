"""How much memory this process holds, and how much it may take."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import psutil

MEGABYTE = 2**20
CEILING = 8192 * MEGABYTE
SHARE = 0.8  # of what the process could have; the rest covers what is taken between two checks

# The files of a control group that hold a cap, each with the file that holds the use.
# Above memory.high nothing is killed, but the process is slowed almost to a halt.
_CAPS = {
    "memory.max": "memory.current",
    "memory.high": "memory.current",
    "memory.limit_in_bytes": "memory.usage_in_bytes",
}

# Address space to give up when an allocation fails, so that the error can still be reported.
BALLAST: list[bytes] = []


@cache
def _process(pid: int) -> psutil.Process:
    import psutil

    return psutil.Process(pid)


def in_use() -> int:
    return int(_process(os.getpid()).memory_info().rss)


def refill_ballast() -> None:
    if not BALLAST:
        BALLAST.append(bytes(4 * MEGABYTE))


def affordable() -> int:
    """The size to which the process can safely grow."""
    import psutil

    if address_rooms():
        _claim_stack()
    rooms = [psutil.virtual_memory().available, *container_rooms(), *address_rooms()]
    return min(CEILING, int(SHARE * (in_use() + max(0, min(rooms)))))


@cache
def _claim_stack() -> None:
    """From 3.14, Python uses the whole C stack to free a long list. If the stack must grow when
    the address space has run out, the process dies. So free one while there is room."""
    chain: object = None
    for _ in range(200_000):
        chain = (chain,)


def address_rooms() -> list[int]:
    """What is left under `ulimit -v` and `ulimit -d`, which count memory that is only reserved."""
    rooms = []
    if sys.platform != "win32":
        import resource

        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                held = _process(os.getpid()).memory_info()
                counted = held.vms if kind == resource.RLIMIT_AS else getattr(held, "data", 0)
                rooms.append(cap - counted)
    return rooms


def container_rooms(root: Path = Path("/")) -> list[int]:
    """What is left under each cap of this process's control groups, in version 2 or 1."""
    rooms = []
    for folder in _control_groups(root):
        for cap, used in _CAPS.items():
            with suppress(OSError, ValueError):  # no such file, or the word "max"
                room = int((folder / cap).read_text()) - int((folder / used).read_text())
                rooms.append(room + _reclaimable(folder))
    return rooms


def _reclaimable(folder: Path) -> int:
    """The cache that a control group can drop, less mapped files, which `in_use` counts."""
    with suppress(OSError, ValueError):
        words = (folder / "memory.stat").read_text().split()
        sizes = dict(zip(words[::2], map(int, words[1::2]), strict=True))

        def size(name: str) -> int:
            return sizes.get(f"total_{name}", sizes.get(name, 0))  # version 1 sums under total_

        cached = size("active_file") + size("inactive_file") + size("slab_reclaimable")
        return max(0, cached - size("file_mapped") - size("mapped_file"))
    return 0


def _control_groups(root: Path) -> set[Path]:
    mount = root / "sys/fs/cgroup"
    folders = {mount, mount / "memory"}
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers in ("", "memory"):
                group = Path(path.lstrip("/"))
                folders |= {mount / controllers / part for part in (group, *group.parents)}
    return folders

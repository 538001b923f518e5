"""The limits that a container or a batch system has put on this process."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_MEMBERSHIP = Path("/proc/self/cgroup")
_ROOT = Path("/sys/fs/cgroup")


def memory_limit() -> int | None:
    """In bytes."""
    names = ("memory.max", "memory.limit_in_bytes")
    limits = (_numbers(folder / name) for folder in _folders("memory") for name in names)
    return min((limit[0] for limit in limits if limit), default=None)


def core_limit() -> int | None:
    """The cores that its share of processor time keeps busy, rounded up."""
    shares = [
        _numbers(folder / "cpu.max")
        or _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        for folder in _folders("cpu")
    ]
    limited = (share for share in shares if len(share) == 2 and min(share) > 0)
    return min((-(-quota // period) for quota, period in limited), default=None)


def _folders(controller: str) -> Iterator[Path]:
    """Those of its group and of all above that, in either version of cgroups.

    A container may see only its own group, at the top, so some of these need not exist.
    """
    yield from (_ROOT, _ROOT / controller)
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            group = PurePosixPath(path.lstrip("/"))
            if ".." not in group.parts and (
                not controllers or controller in controllers.split(",")
            ):
                top = _ROOT / controller if controllers else _ROOT
                yield from (top / each for each in (group, *group.parents))


def _numbers(path: Path) -> list[int]:
    """None at all if the file is absent, or says `max`."""
    with suppress(OSError, ValueError):
        return [int(word) for word in path.read_text().split()]
    return []

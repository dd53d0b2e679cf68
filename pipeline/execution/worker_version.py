"""A cluster's worker with other code would give other numbers, which would be stored under this version."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from xxhash import xxh3_64

from pipeline.errors import FatigueError
from pipeline.version import __version__


@cache
def installed_version() -> str:
    """The version and a digest of the source, as this process first found them. Line ends do not count."""
    package, digest = Path(__file__).parent.parent, xxh3_64()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("[!.]*.py")):
        digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} ({digest.hexdigest()[:8]})"


def on_same_version(call: Callable[[], Any]) -> Callable[[], tuple[str, str | None, Any]]:
    """Wrap `call` so that only a worker with this code unpacks and runs it. Give the reply to `accepted`."""
    from distributed.protocol.pickle import dumps

    wanted, packed = installed_version(), dumps(call)

    def checked() -> tuple[str, str | None, Any]:
        # This travels as code, and must name nothing outside itself that another version might lack.
        import pickle
        import socket
        from importlib import import_module

        try:
            found = import_module("pipeline.execution.worker_version").installed_version()
        except (ImportError, AttributeError):
            found = None
        return socket.gethostname(), found, pickle.loads(packed)() if found == wanted else None

    return checked


def accepted(host: str, found: str | None, result: Any) -> Any:
    if found != installed_version():
        has = f"concrete-fatigue {found}" if found else "another version of concrete-fatigue, or none"
        raise FatigueError(
            f"a worker on {host} has {has}, and this machine has {installed_version()}. "
            "Install the same on every machine, and start the workers again."
        )
    return result

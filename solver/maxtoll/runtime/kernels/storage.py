"""The files of the kernel cache.

A file's name covers all that its content depends on, and it is written whole and then renamed. So hosts with
different processors and releases can share a folder, with no index and no lock.
"""

import errno
import logging
import os
import secrets
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from hashlib import blake2b
from pathlib import Path

from platformdirs import user_cache_path

log = logging.getLogger("maxtoll.compile")
_CHECKSUM_BYTES = 16
_READ_ONLY = (errno.EACCES, errno.EPERM, errno.EROFS)
_REMEDY = "set NUMBA_CACHE_DIR to a folder that can be written"


def lasting_folders() -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "maxtoll")]
    folders = [Path(__file__).parents[2] / "__pycache__"]
    with suppress(KeyError, RuntimeError):  # The user has no home folder.
        folders += [folder for folder in [user_cache_path("maxtoll")] if folder.is_absolute()]
    return folders


def _folders(*, create: bool) -> Iterator[Path]:
    """The last is in the temporary folder. Its files are code, so it counts only if it is private."""
    yield from lasting_folders()
    with suppress(OSError, AttributeError):
        owner = blake2b(os.fsencode(lasting_folders()[0]), digest_size=4).hexdigest()
        folder = Path(tempfile.gettempdir(), f"maxtoll_kernels_{os.getuid()}_{owner}")
        if create:
            folder.mkdir(0o700, exist_ok=True)
        status = folder.lstat()
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield folder


def read(name: str) -> bytes | None:
    """The first copy that is undamaged."""
    for folder in _folders(create=False):
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if stored[:_CHECKSUM_BYTES] == _checksum(name, content := stored[_CHECKSUM_BYTES:]):
                return content
    return None


def write(name: str, content: bytes) -> bool:
    """Save in the first folder that takes the file. It is normal for an install to be read-only."""
    failures: list[tuple[Path, OSError]] = []
    for folder in _folders(create=True):
        unfinished = folder / f"{secrets.token_hex(8)}.tmp"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            unfinished.write_bytes(_checksum(name, content) + content)
            unfinished.replace(folder / name)
        except OSError as error:
            failures.append((folder, error))
            with suppress(OSError):
                unfinished.unlink()
            continue
        if folder not in lasting_folders() or any(error.errno not in _READ_ONLY for _, error in failures):
            _warn(f"{_causes(failures)}, so they are kept in {folder}. To choose another place, {_REMEDY}.")
        return True
    _warn(f"{_causes(failures)}, so they will be compiled again at each start. To keep them, {_REMEDY}.")
    return False


@contextmanager
def claim(name: str) -> Iterator[bool]:
    """False if another process is at this task. A claim only saves work: nobody ever waits for one."""
    from filelock import FileLock, Timeout

    with ExitStack() as stack:
        is_ours = True
        for folder in _folders(create=True):
            try:
                folder.mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(folder / f"{name}.lock", timeout=0, thread_local=False))
                break
            except Timeout:
                is_ours = False
                break
            except (OSError, NotImplementedError):
                continue
        yield is_ours


def _checksum(name: str, content: bytes) -> bytes:
    return blake2b(name.encode() + content, digest_size=_CHECKSUM_BYTES).digest()


def _causes(failures: list[tuple[Path, OSError]]) -> str:
    places = " or ".join(f"{folder} ({error.strerror})" for folder, error in failures)
    return f"The compiled kernels cannot be saved in {places}"


@cache
def _warn(text: str) -> None:
    log.warning("%s", text)

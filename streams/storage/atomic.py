"""Files that appear whole or not at all."""

import errno
import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from polezero._errors import InputError

try:
    import fcntl
except ImportError:  # Windows
    _LOCKS = False
else:
    _LOCKS = True

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a path to write to, which replaces `path` if the block ends without an error.

    Its suffix is .part, so name the format to any library that would guess it. A part that a
    killed process left behind goes when the same path is next written, if the system has locks.
    """
    path = Path(path)
    check_writable(path)
    if path.exists() and not path.is_file():  # a device or a named pipe cannot be replaced
        yield path
        return
    target = Path(os.path.realpath(path))
    try:
        part, handle = _claim(target)
    except OSError as error:
        error.filename = str(path)
        raise
    held = io.FileIO(handle, "r+")
    try:
        yield part
        os.fsync(held.fileno())
        with suppress(OSError):
            part.chmod(stat.S_IMODE(target.stat().st_mode))
        if not _LOCKS:  # Windows neither renames nor removes a file that is open
            held.close()
        os.replace(part, target)
    except BaseException as error:
        if not _LOCKS:
            held.close()
        part.unlink(missing_ok=True)
        if isinstance(error, OSError) and (
            error.filename == str(part) or (error.errno in _NO_ROOM and not error.filename)
        ):
            error.filename = str(path)
        raise
    finally:
        held.close()


def check_writable(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")


def _claim(target: Path) -> tuple[Path, int]:
    """A new hidden file beside the target. Its lock tells others that its writer is alive."""
    name = os.fsencode(target.name)[:200].decode(sys.getfilesystemencoding(), "ignore")
    slot = 0
    while True:
        part = target.with_name(f".{name}.{slot}.part")
        try:
            handle = os.open(part, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
        except FileExistsError:
            slot += not (_LOCKS and _remove_abandoned(part))
            continue
        if not _LOCKS:
            return part, handle
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(handle, fcntl.LOCK_EX)
        if _is_at(handle, part):
            return part, handle
        os.close(handle)  # taken for abandoned in the instant before the lock


def _remove_abandoned(part: Path) -> bool:
    try:
        handle = os.open(part, os.O_RDWR | os.O_NOFOLLOW | os.O_NONBLOCK)
    except OSError:
        return False
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if _is_at(handle, part):
            part.unlink()
    except OSError:
        return False
    finally:
        os.close(handle)
    return True


def _is_at(handle: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(handle), os.lstat(path))
    except FileNotFoundError:
        return False

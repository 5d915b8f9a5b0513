"""CURVE keys, kept in ZeroMQ's certificate files so that other bindings can read them too."""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import zmq
from zmq.auth import load_certificate
from zmq.utils import z85

from polezero._errors import InputError, InputWarning

PUBLIC_SUFFIX, SECRET_SUFFIX = ".key", ".key_secret"
DOMAIN = "polezero"  # of authentication; the socket and its doorman must agree
_LARGEST_FILE = 65_536


@dataclass(frozen=True)
class KeyPair:
    public: bytes
    secret: bytes = field(repr=False)


def make_key_files(name: Path) -> tuple[Path, Path]:
    """Write NAME.key and NAME.key_secret. Only its owner can ever read the second."""
    public_path, secret_path = Path(f"{name}{PUBLIC_SUFFIX}"), Path(f"{name}{SECRET_SUFFIX}")
    for path in (public_path, secret_path):
        if os.path.lexists(path):
            raise InputError(f"{path} exists, and a key is never overwritten")
    public, secret = (key.decode() for key in zmq.curve_keypair())
    shared = f'metadata\n    version = "1"\ncurve\n    public-key = "{public}"\n'
    private = f'{shared}    secret-key = "{secret}"\n'
    public_path.parent.mkdir(parents=True, exist_ok=True)
    # zmq.auth.create_certificates would leave the secret readable by every user.
    _create(secret_path, 0o600, f"# ZeroMQ CURVE secret certificate. Keep it private.\n{private}")
    _create(public_path, 0o644, f"# ZeroMQ CURVE public certificate. Share it freely.\n{shared}")
    return public_path, secret_path


def read_public_key(path: str | os.PathLike[str]) -> bytes:
    return _read(Path(path))[0]


def read_key_pair(path: str | os.PathLike[str]) -> KeyPair:
    public, secret = _read(Path(path))
    if secret is None:
        raise InputError(f"{path} holds only a public key; give the {SECRET_SUFFIX} file")
    if zmq.curve_public(secret) != public:
        raise InputError(f"{path} is damaged: its two keys do not belong together")
    return KeyPair(public, secret)


def read_allowed(paths: Iterable[Path]) -> frozenset[bytes]:
    """The public keys in some files, and in the .key files of some folders."""
    files = []
    for path in paths:
        found = sorted(path.glob(f"*{PUBLIC_SUFFIX}")) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path} holds no {PUBLIC_SUFFIX} files, so it allows nobody")
        files += found
    return frozenset(map(read_public_key, files))


@contextmanager
def admitting(context: zmq.Context, allowed: frozenset[bytes]) -> Iterator[None]:
    """Let only the holders of some keys connect to the CURVE sockets of a context."""
    from zmq.auth.thread import ThreadAuthenticator  # loads asyncio

    authenticator = ThreadAuthenticator(context)
    authenticator.configure_curve_callback(DOMAIN, _Doorman(allowed))
    authenticator.start()
    try:
        yield
    finally:
        authenticator.stop()


@dataclass(frozen=True)
class _Doorman:
    allowed: frozenset[bytes]

    def callback(self, _domain: str, key: bytes) -> bool:
        if key not in self.allowed:
            warnings.warn("refused a subscriber whose key is not allowed", InputWarning, 1)
        return key in self.allowed


def _create(path: Path, mode: int, text: str) -> None:
    with open(path, "x", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(text)


def _read(path: Path) -> tuple[bytes, bytes | None]:
    if not path.is_file():
        raise InputError(f"there is no key file {path}")
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise ValueError
        public, secret = load_certificate(path)
        for key in (public, secret):
            if key is not None and (len(key) != 40 or z85.encode(z85.decode(key)) != key):
                raise ValueError
    except OSError:
        raise
    except Exception:  # pyzmq's two parsers raise five kinds between them
        raise InputError(f"{path} is not a CURVE key file; `polezero keys` makes them") from None
    return public, secret

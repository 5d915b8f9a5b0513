"""NumPy's .npz: an array for each field of the track."""

import json
import shutil
import tempfile
import zipfile
from pathlib import Path
from typing import IO, BinaryIO

import numpy as np

from polezero._streams.rows import Rows
from polezero._streams.schema import fields_of
from polezero._streams.storage.about import KEY, About
from polezero._streams.storage.writers.base import Writer

_IN_MEMORY = 1 << 16  # bytes of a field before it moves to the disk
_STATUS = "<U12"


class NpzWriter(Writer):
    """An archive holds one array after another, so each waits in a file of its own."""

    def __init__(self, files: list[BinaryIO], about: About) -> None:
        super().__init__(files, about)
        path = Path(files[0].name)
        # Beside the output, since the system's temporary folder may be memory.
        folder = str(path.parent) if path.is_file() else None
        self._spools: dict[str, IO[bytes]] = {
            name: tempfile.SpooledTemporaryFile(_IN_MEMORY, dir=folder)  # noqa: SIM115
            for name in fields_of(about["preset"])
        }
        self._forms: dict[str, tuple[np.dtype, tuple[int, ...]]] = {}
        self._frames = 0

    def write(self, track: Rows) -> None:
        for name, spool in self._spools.items():
            values = getattr(track, name)
            form = np.dtype(_STATUS if name == "status" else values.dtype), values.shape[1:]
            dtype, _ = self._forms.setdefault(name, form)
            spool.write(values.astype(dtype, copy=False).tobytes())
        self._frames += len(track)

    def finish(self) -> None:
        with zipfile.ZipFile(self.files[0], "w") as archive:
            with archive.open(f"{KEY}.npy", "w") as member:
                np.save(member, np.array(json.dumps(self.about)))
            for name, (dtype, shape) in self._forms.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    shape = (self._frames, *shape)
                    header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
                    np.lib.format.write_array_header_1_0(member, header)
                    self._spools[name].seek(0)
                    shutil.copyfileobj(self._spools[name], member)

    def close(self) -> None:
        for spool in self._spools.values():
            spool.close()

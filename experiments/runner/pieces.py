"""Finished tasks on disk: one checksummed ``.npz`` file each, never a pickle."""

import contextlib
import hashlib
import io
import logging
import os
import zipfile
from pathlib import Path

import numpy as np

from experiments.runner.files import write_atomically

Piece = dict[str, np.ndarray]

logger = logging.getLogger("whalesim")

_SEAL_LENGTH = 64


class PieceStore:
    """The pieces in one folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def load(self, key: str) -> Piece | None:
        """The piece saved under ``key``, or None if it is missing or damaged."""
        path = self.folder / f"{key}.npz"
        try:
            content = path.read_bytes()
        except OSError:
            return None
        if content[-_SEAL_LENGTH:] != _seal(key, content[:-_SEAL_LENGTH]):
            logger.warning("The saved piece %s is damaged and will be done again.", path)
            return None
        with contextlib.suppress(OSError):
            os.utime(path)  # Pruning goes by the time of last use.
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            return {name: arrays[name] for name in arrays.files}

    def save(self, key: str, piece: Piece) -> None:
        """Save a piece. Equal pieces give equal bytes."""
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, array in piece.items():
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)
            # The seal is the archive's comment, which ends the file, so numpy can still open it.
            archive.comment = bytes(_SEAL_LENGTH)
        body = buffer.getvalue()[:-_SEAL_LENGTH]
        write_atomically(self.folder / f"{key}.npz", body + _seal(key, body))


def _seal(key: str, body: bytes) -> bytes:
    """A checksum that covers the key too, so that a piece under another's name is noticed."""
    digest = hashlib.sha256(key.encode())
    digest.update(body)
    return digest.hexdigest().encode()

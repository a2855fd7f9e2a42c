"""A run's finished replicates, kept so that it can go on after any interruption."""

import json
import zlib
from collections import defaultdict
from pathlib import Path

import numpy as np

from ...version import __version__


class FileJournal:
    """A file with a line for each finished replicate: a CRC-32, a space, and the JSON `[version, group, index, row]`.

    A line that is torn, damaged or from another version is passed over, and its replicate drawn again.
    JSON keeps every bit of a float, so a resumed run gives the same numbers.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._rows: dict[str, dict[int, np.ndarray]] = defaultdict(dict)
        self.recorded = 0
        for line in path.read_bytes().splitlines() if path.exists() else ():
            checksum, _, entry = line.partition(b" ")
            if entry and checksum == _checksum(entry):
                version, *replicate = json.loads(entry)
                if version == __version__:
                    group, index, row = replicate
                    self._rows[group][index] = np.array(row, dtype=float)

    def finished(self, group: str) -> dict[int, np.ndarray]:
        """The rows of a region, or of any other group of replicates, by index."""
        return dict(self._rows[group])

    def record(self, group: str, index: int, row: np.ndarray) -> None:
        """Append one finished replicate."""
        self._rows[group][index] = row = np.array(row, dtype=float)
        entry = json.dumps([__version__, group, int(index), row.tolist()]).encode()
        with self._path.open("ab") as stream:
            # The break comes first, to end a torn line.
            stream.write(b"\n" + _checksum(entry) + b" " + entry)
        self.recorded += 1


def _checksum(entry: bytes) -> bytes:
    return b"%08x" % zlib.crc32(entry)

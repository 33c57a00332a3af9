"""Reading the files of a stored directory, each checked against the manifest."""

import contextlib
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from lenski_sim import files, formats
from lenski_sim.errors import LenskiWarning, StorageError
from lenski_sim.messages import argument
from lenski_sim.storage import directory
from lenski_sim.storage.manifest import MANIFEST, Manifest


class Reader:
    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest = folder.absolute(), Manifest.read(directory.active(folder))
        if self.manifest.is_edited:
            warn(f"{folder / MANIFEST} has been edited, and may not describe the stored results")

    @contextlib.contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        """Open a file that the manifest lists. An error in parsing it is reported as damage."""
        self.unchanged_manifest()
        path = directory.locate(self.folder, name)
        with files.reading(path), path.open("rb") as file:
            self._verify(name, file)
            yield file

    def require_intact(self) -> None:
        for name, written in self.manifest.files.items():
            path = self.folder / name
            if not path.is_file() or path.stat().st_size < written["bytes"]:
                raise StorageError(
                    f"{path} is {'cut short' if path.is_file() else 'missing'}, so the finished "
                    f"{self.manifest.layout.noun} is damaged; ask for {argument('overwrite')} to "
                    "make it again"
                )
            with self.open(name):  # Warns of any other change.
                pass

    def unchanged_manifest(self) -> Manifest:
        if (now := Manifest.read(directory.active(self.folder))) != self.manifest:
            raise StorageError(f"{self.folder} has changed since it was loaded; load it again")
        return now

    def _verify(self, name: str, file: IO[bytes]) -> None:
        """A cut can fall between two lines or inside a number, where no parser would notice."""
        written, size, checksum = self.manifest.files[name], 0, 0
        while block := file.read(1 << 20):
            size, checksum = size + len(block), zlib.crc32(block, checksum)
        file.seek(0)
        if size < written["bytes"]:
            shortfall = f"it has {size:,} of the {written['bytes']:,} bytes that were written"
            if name != formats.EVENTS:
                raise ValueError(shortfall)
            warn(f"{self.folder / name} is cut off: {shortfall}")
        elif checksum != written["crc32"]:
            warn(f"{self.folder / name} has been changed since it was written")


def warn(message: str) -> None:
    warnings.warn(message, LenskiWarning, stacklevel=3)

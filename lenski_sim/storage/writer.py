"""Writing a stored directory so that no crash loses finished work, or the earlier results."""

import os
import warnings
import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from lenski_sim import files, formats
from lenski_sim.errors import LenskiWarning, StorageError
from lenski_sim.messages import argument
from lenski_sim.storage import directory
from lenski_sim.storage.directory import REPLACEMENT, UNFINISHED
from lenski_sim.storage.manifest import DURATION, MANIFEST, Manifest
from lenski_sim.storage.reader import Reader


class Content(NamedTuple):
    """What is to be written to one file."""

    chunks: Iterable[bytes]
    text_columns: Sequence[str] = ()


class Writer:
    """Claims a directory for new results, or takes up unfinished ones. Hold its lock meanwhile."""

    #: Settings that only the last step depends on, so that they may change until it is done.
    late_settings: tuple[str, ...] = ()

    def __init__(
        self, home: Path, wanted: Manifest, *, resume: bool, overwrite: bool, assume_same_code: bool
    ) -> None:
        self.home, self._assume_same_code = home, assume_same_code
        directory.commit(home)
        #: Where the results are written: in their home, or apart while earlier ones live there.
        self.folder: Path
        self._is_resumed = resume and bool(directory.begun(home))
        if self._is_resumed:
            self.folder, self.manifest = self._resumed(wanted)
        else:
            self.folder, self.manifest = self._claimed(wanted, overwrite), wanted
        if self.manifest.is_complete:
            Reader(self.folder).require_intact()
            return
        with files.writing(self.folder):
            directory.remove_temporary_files(self.folder)
        if self.folder not in directory.begun(home):
            self._begin()

    def own(self, names: Iterable[str]) -> None:
        """List files before they are written, so that a crash leaves none unaccounted for."""
        names = list(names)
        if self.manifest.identity:  # An unfinished run of format 1 has no list of its tables.
            for folder in {self.folder, self.home}:
                directory.refuse_foreign(folder, names, Manifest.read(folder).owned)
        self.manifest = _owning(self.folder, attrs.evolve(self.manifest, files={}), names)

    def write(self, contents: Mapping[str, Content], **changes: Any) -> None:
        """Write the results, and then the manifest that lists them, with these other changes."""
        self.own(contents)
        derived, written = self.manifest.layout.derived, {}
        with files.writing(self.folder):
            for name in set(derived) & set(self.manifest.owned):  # They show the results so far.
                (self.folder / name).unlink(missing_ok=True)
        owned = [name for name in self.manifest.owned if name not in derived]
        for name, (chunks, text_columns) in contents.items():
            size = checksum = 0
            with files.atomic(self.folder / name) as file:
                for chunk in chunks:
                    size, checksum = size + file.write(chunk), zlib.crc32(chunk, checksum)
            written[name] = {"bytes": size, "crc32": checksum, "text_columns": list(text_columns)}
        attrs.evolve(self.manifest, files=written, owned=owned, **changes).write(self.folder)

    def commit(self) -> Path:
        """Move the results over any earlier ones, and return the folder that now has them.

        Results with failures stay apart, if the earlier ones are complete.
        """
        is_new = not self.manifest.is_complete
        directory.commit(self.home)
        if self.folder != self.home and directory.begun(self.folder):
            return self.folder
        if is_new and (self.folder != self.home or self._is_resumed):
            self._warn_of_outdated_files()
        return self.home

    def abandon_if_empty(self) -> None:
        """A call that failed before it had any result should not block its corrected repeat."""
        nested = self.manifest.layout.nested_in(self.folder)
        has_work = any((self.folder / UNFINISHED).glob("*"))
        if self.manifest.owned or has_work or any(map(directory.begun, nested)):
            return
        if self.folder == self.home:
            directory.remove(self.home, [MANIFEST])
        else:
            directory.discard(self.folder)
            directory.prune(self.home)

    def _begin(self) -> None:
        self.manifest.write(self.folder)

    def _resumed(self, wanted: Manifest) -> tuple[Path, Manifest]:
        refusals: list[str] = []
        for folder in directory.begun(self.home):
            stored = Manifest.read(folder)
            with files.reading(folder / MANIFEST):
                extends = folder == self.home and not refusals and stored.is_shorter_than(wanted)
                free = (
                    *(DURATION if extends else ()),
                    *(() if stored.files else self.late_settings),
                )
                comparison = stored.compared_with(wanted, ignoring=free)
            if objections := comparison.objections(self._assume_same_code):
                refusals.append("; ".join(objections[:5]))
                continue
            comparison.warn_of_unchecked_code(self._assume_same_code)
            # Nested results give their own warning.
            if (extends or not stored.is_complete) and not stored.layout.nested:
                stored.warn_of_other_versions()
            if not extends:
                return folder, stored
            with files.writing(self.home):  # Shards that a crash left would pass for this run's.
                directory.remove(self.home / REPLACEMENT, [])
            return self.home / REPLACEMENT, stored.extended_to(wanted)
        raise StorageError(
            f"cannot resume {self.home} with other settings: {refusals[0]}. Give the first ones, "
            "or choose another directory"
        )

    def _claimed(self, wanted: Manifest, overwrite: bool) -> Path:
        """Where new results can begin without harm to earlier ones, or to a file of the user's."""
        home, layout = self.home, wanted.layout
        if not os.path.lexists(home / MANIFEST):
            for other in formats.LAYOUTS.values():
                if other.is_without_manifest_in(home):
                    raise StorageError(f"{home} holds a {other.noun}; choose another directory")
            shards = [f"{UNFINISHED}/{p.name}" for p in directory.finished_shards(home).values()]
            directory.refuse_foreign(home, [*layout.required, *shards], [])
            return home
        try:
            earlier = Manifest.read(home)
        except StorageError as error:
            raise StorageError(
                f"{home} already has {MANIFEST}, and no run that could be replaced ({error}); "
                "choose another directory"
            ) from error
        if earlier.layout.family != layout.family:
            raise StorageError(f"{home} holds a {earlier.layout.noun}; choose another directory")
        if not overwrite:
            resume = f"{argument('resume')} or " if layout.can_resume else ""
            raise StorageError(
                f"{home} already holds a {earlier.layout.noun}; choose another directory, or ask "
                f"for {resume}{argument('overwrite')}"
            )
        directory.refuse_foreign(home, layout.required, earlier.owned)
        if directory.begun(folder := home / REPLACEMENT):
            with files.writing(folder):
                directory.discard(folder)
        return folder

    def _warn_of_outdated_files(self) -> None:
        """Figures and reports that the manifest lists have gone with their results. Others stay."""
        for name in self.manifest.layout.derived:
            if not os.path.lexists(self.home / name):
                continue
            warnings.warn(
                f"the results in {self.home} have changed since {name} was made there; it stays, "
                "but make it again before you rely on it",
                LenskiWarning,
                stacklevel=5,
            )


def add_derived(stored: Reader, name: str, content: bytes, *, overwrite: bool = False) -> None:
    """Keep a figure or a report with finished results, so that it goes when they are replaced.

    :param overwrite: whether it may take the place of a file of the user's.
    """
    folder = stored.folder
    with directory.locked(folder.parents[1] if folder.match(REPLACEMENT) else folder):
        manifest, noun = stored.unchanged_manifest(), stored.manifest.layout.noun
        if name not in manifest.owned:
            if os.path.lexists(folder / name) and not overwrite:
                message = f"{folder / name} is not this {noun}'s, so it stays and is not redrawn"
                warnings.warn(message, LenskiWarning, stacklevel=2)
                return
            if not manifest.is_edited:  # A new checksum would hide the edit.
                _owning(directory.active(folder), manifest, [name])
        with files.atomic(folder / name) as file:
            file.write(content)


def _owning(folder: Path, manifest: Manifest, names: Iterable[str]) -> Manifest:
    manifest = attrs.evolve(manifest, owned=sorted({*manifest.owned, *names}))
    manifest.write(folder)
    return manifest

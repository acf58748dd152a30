"""Claiming a folder for results, so that no command overwrites another's, or a user's files."""

import hashlib
import os
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from scenarios.common.input_error import InputError
from scenarios.storage.manifest import MARKER, Manifest, is_linked, put
from scenarios.storage.partials import PARTIAL, partial_for, partial_path

_NOT_CONTENT = (MARKER, PARTIAL, ".DS_Store", "Thumbs.db")
_STAGE = "results"


class OtherResultsError(InputError):
    """A folder holds something else than these results."""


class FolderClaim:
    """A folder for the results that `identity` stands for. Make it before the work: it refuses now.

    An empty folder is accepted, and so is one last claimed for the same identity. Any other needs
    `force`, which always starts afresh. Either way, only what citybook wrote and nobody has changed
    is replaced, and none of `inputs`, the files that the command reads.

    `names` are all the files that the command may write directly in the folder. `copies` holds, by
    relative path, those whose content is known already. `resumed` are names that the same identity
    only adds to.
    """

    def __init__(
        self,
        folder: str | Path,
        identity: str,
        names: Iterable[str],
        *,
        force: bool,
        inputs: Iterable[str | Path],
        copies: Mapping[str, bytes] | None = None,
        resumed: Collection[str] = (),
    ) -> None:
        self.folder = Path(folder)
        self._identity, self._names, self._force = identity, list(names), force
        self._inputs = [Path(each) for each in inputs if Path(each).exists()]
        self._copies, self._resumed = dict(copies or {}), () if force else resumed
        self._taken = False
        _check_place(self.folder)
        old = Manifest.read(self.folder)
        if old.identity == identity:  # A run repeated from its own folder leaves its source be.
            read = [name for name in self._copies if self._is_input(name) and old.proof(name)]
            self._copies |= {name: (self.folder / name).read_bytes() for name in read}
        self._check(old)
        # What a killed command left. It is listed now, before this one makes any of its own.
        parents = {Path(name).parent for name in (".", *self._copies, *old.files)}
        places = (self.folder / each for each in parents if not is_linked(self.folder, f"{each}/_"))
        self._litter = [path for place in places for path in place.glob(PARTIAL)]

    def path(self, name: str) -> Path:
        """Where to write a result, by any writer in `storage`. The first call takes the folder."""
        if name not in self._names:
            raise KeyError(f"{name} was not claimed, so nothing guards it")
        return self.take() / name

    @contextmanager
    def staged(self) -> Iterator[Path]:
        """A hidden folder to write all the results in. The old ones stay until the block ends.

        It then stays whole until this folder is, so a kill leaves one set for `whole_results`.
        """
        stage = partial_path(self.folder / _STAGE)
        try:
            stage.mkdir(parents=True)
            for name, content in self._copies.items():
                (stage / name).parent.mkdir(parents=True, exist_ok=True)
                (stage / name).write_bytes(content)
            yield stage
            self._check(Manifest.read(self.folder))
        except BaseException as error:
            shutil.rmtree(stage, ignore_errors=True)
            if isinstance(error, OSError) and error.filename:
                error.filename = str(error.filename).replace(str(stage), str(self.folder))
            raise
        # The files that say a folder is whole come last.
        for name in sorted(self._names, key=lambda name: name.endswith(".json")):
            if (stage / name).exists():
                with partial_for(self.path(name)) as temporary:
                    try:
                        temporary.hardlink_to(stage / name)
                    except OSError:  # Not every file system has links.
                        shutil.copyfile(stage / name, temporary)
                    put(temporary, self.folder / name)
        shutil.rmtree(stage)

    def take(self) -> Path:
        """The folder, now this work's: old results are gone, and the copies are there."""
        if not self._taken:
            old = Manifest.read(self.folder)
            self._check(old)  # Again, for the work may have taken hours.
            self.folder.mkdir(parents=True, exist_ok=True)
            for path in self._litter:
                if path.is_dir() and not path.is_symlink():
                    shutil.rmtree(path, ignore_errors=True)
                else:
                    path.unlink(missing_ok=True)
            proofs = {name: proof for name in old.files if (proof := old.proof(name))}
            if self._force:
                proofs = self._clear(proofs, old)
            self._record(proofs, old)
            self._taken = True
        return self.folder

    def _check(self, old: Manifest) -> None:
        if not self._force and old.identity != self._identity and self._has_content():
            held = "other files" if old.identity is None else "other results"
            raise OtherResultsError(
                f"{self.folder} holds {held}: choose another folder, or pass --force to replace "
                "the results"
            )
        replaced = [name for name in self._names if name not in self._resumed]
        old.refuse(
            {
                name: "is an input of this command" if self._is_input(name) else old.objection(name)
                for name in (*replaced, *self._new_copies())
            }
        )

    def _has_content(self) -> bool:
        return any(not any(map(path.match, _NOT_CONTENT)) for path in self.folder.glob("*"))

    def _is_input(self, name: str) -> bool:
        path = self.folder / name
        return path.exists() and any(map(path.samefile, filter(Path.exists, self._inputs)))

    def _new_copies(self) -> dict[str, bytes]:
        """A file that has the content already is left alone, and stays whose it was."""
        return {
            name: content
            for name, content in self._copies.items()
            if not ((path := self.folder / name).is_file() and path.read_bytes() == content)
        }

    def _clear(self, proofs: dict[str, str], old: Manifest) -> dict[str, str]:
        """Remove the old results, and give the proofs of those that stay."""
        staying = {}
        # The files that say a folder is whole go first.
        for name in sorted(proofs, key=lambda name: not name.endswith(".json")):
            if not old.has_digests and "/" in name and name not in self._new_copies():
                continue  # The first format listed a user's original under inputs/ as a copy.
            if name in self._copies or self._is_input(name):
                staying[name] = proofs[name]
                continue
            (self.folder / name).unlink()
            for above in Path(name).parents[:-1]:
                if not any((self.folder / above).iterdir()):
                    (self.folder / above).rmdir()
        return staying

    def _record(self, proofs: dict[str, str], old: Manifest) -> None:
        copies = self._new_copies()
        files: dict[str, list[str]] = {name: [] for name in self._names}
        if not self._force and old.has_digests:
            files |= old.files
        files |= {name: [proof] for name, proof in proofs.items()}
        for name, content in copies.items():
            files[name] = [*files.get(name, ()), hashlib.sha256(content).hexdigest()]
        Manifest(self.folder, self._identity, files).save()
        for name, content in copies.items():
            (path := self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            with partial_for(path) as temporary:
                temporary.write_bytes(content)
                temporary.replace(path)


def whole_results(folder: Path, last: str) -> Path:
    """The folder or, if it lacks the file `last`, the newest results that a kill left staged."""
    if (folder / last).is_file():
        return folder
    staged = folder.glob(f"{PARTIAL.replace('*', _STAGE)}/{last}")
    return max(staged, key=lambda path: path.stat().st_mtime_ns, default=folder / last).parent


def fingerprint(*parts: object) -> str:
    """A claim's identity, from plain values. A `Path` stands for the content of its file."""
    contents = [part.read_bytes() if isinstance(part, Path) else part for part in parts]
    return hashlib.sha256(repr(contents).encode()).hexdigest()


def _check_place(folder: Path) -> None:
    """Nothing is made yet, so that work which fails leaves nothing."""
    cause = None
    try:
        nearest = next(p for p in (folder, *folder.parents) if p.exists() or p.is_symlink())
        if not nearest.is_dir():
            kind = "a file" if nearest.exists() else "a link to nothing"
            cause = f"{'it' if nearest == folder else nearest} is {kind}"
        elif not os.access(nearest, os.W_OK | os.X_OK):
            cause = f"{nearest} may not be written to"
    except OSError as error:
        cause = error.strerror
    if cause:
        raise InputError(f"cannot use {folder} as a folder for results: {cause}")

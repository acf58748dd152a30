"""A results folder's record of what citybook wrote there, which is all that it may replace."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from scenarios.common.input_error import InputError
from scenarios.storage.old_formats import is_as_written, names_in
from scenarios.storage.partials import partial_for

MARKER = ".citybook.json"
_FORMAT = 2
# In place of a digest, for a file that is being written to, or was when the process was killed.
_CHANGING = "changing"


@dataclass
class Manifest:
    folder: Path
    identity: str | None = None
    """What the results are the results of. None in a folder that was never claimed."""
    files: dict[str, list[str]] = field(default_factory=dict)
    """Each name claimed, with the digests of what was written under it."""
    has_digests: bool = True
    """The first format kept names alone."""

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        """A marker that is missing, damaged or of a later format claims nothing."""
        try:
            marker = json.loads((folder / MARKER).read_bytes())
        except (OSError, ValueError, RecursionError):
            return cls(folder)
        match marker:
            case {"format": 1, "identity": str(identity), "owned": list(patterns)}:
                names = filter(_stays_inside, names_in(patterns))
                return cls(folder, identity, {name: [] for name in names}, has_digests=False)
            case {"format": 2, "identity": str(identity), "files": dict(files)}:
                sound = {n: d for n, d in files.items() if _stays_inside(n) and type(d) is list}
                return cls(folder, identity, sound)
        return cls(folder)

    def save(self) -> None:
        """Write the record, whole or not at all."""
        marker = {"format": _FORMAT, "identity": self.identity, "files": self.files}
        with partial_for(self.folder / MARKER) as temporary:
            temporary.write_text(json.dumps(marker, indent=2, sort_keys=True) + "\n")
            temporary.replace(self.folder / MARKER)

    def proof(self, name: str) -> str | None:
        """The digest of a file that citybook wrote and nobody has changed, and of no other."""
        path = self.folder / name
        if name not in self.files or not path.is_file() or is_linked(self.folder, name):
            return None
        if _CHANGING in self.files[name]:
            return _CHANGING
        if not self.has_digests:
            sound = is_as_written(self.folder / MARKER, name, str(self.identity))
            return digest_of_file(path) if sound else None
        return digest if (digest := digest_of_file(path)) in self.files[name] else None

    def objection(self, name: str) -> str | None:
        """Why nothing may be written under a name, if there is a reason."""
        path = self.folder / name
        if is_linked(self.folder, name):
            return "is a link, or behind one"
        if any((self.folder / above).is_file() for above in Path(name).parents):
            return "needs a folder where there is a file"
        if not path.exists() or self.proof(name):
            return None
        if self.files.get(name):
            return "has been changed since citybook wrote it"
        if name in self.files and not self.has_digests:
            return "does not look as citybook left it"
        return "is not known to be citybook's"

    def refuse(self, objections: dict[str, str | None]) -> None:
        """Raise `InputError` if there is a reason, given by file name, not to replace some file."""
        if lines := [f"  {self.folder / name} {why}" for name, why in objections.items() if why]:
            raise InputError(
                "the results would replace your files, which not even --force does:\n"
                + "\n".join(lines)
                + "\nChoose another folder, or move them away."
            )


def put(temporary: Path, path: Path) -> None:
    """Give a finished file its name. A name that its folder has claimed is guarded and recorded."""
    manifest = Manifest.read(path.parent)
    if path.name in manifest.files:
        manifest.refuse({path.name: manifest.objection(path.name)})
        if manifest.has_digests:
            # The record comes first and keeps the old digest, so a crash disowns neither file.
            old = manifest.files[path.name] if path.exists() else []
            manifest.files[path.name] = sorted({*old, digest_of_file(temporary)})
            manifest.save()
    temporary.replace(path)


def discard(path: Path) -> None:
    """Remove a result that is out of date, if it is there."""
    manifest = Manifest.read(path.parent)
    manifest.refuse({path.name: manifest.objection(path.name)})
    path.unlink(missing_ok=True)


@contextmanager
def changing(folder: Path, names: Sequence[str]) -> Iterator[None]:
    """For claimed files that are written in place. One that a user has changed stays theirs."""
    manifest = Manifest.read(folder)
    ours = [name for name in names if name in manifest.files and not manifest.objection(name)]
    if not (ours and manifest.has_digests):
        yield
        return
    manifest.files |= {name: [_CHANGING] for name in ours}
    manifest.save()
    try:
        yield
    finally:
        manifest = Manifest.read(folder)
        manifest.files |= {name: [digest_of_file(folder / name)] for name in ours}
        manifest.save()


def digest_of_file(path: Path) -> str:
    """A missing file counts as empty, as is the log that a mere reader leaves by a database."""
    if not path.exists():
        return hashlib.sha256().hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_linked(folder: Path, name: str) -> bool:
    """Whether a name leads through a symbolic link. The folder itself may be one."""
    return any((folder / part).is_symlink() for part in (Path(name), *Path(name).parents[:-1]))


def _stays_inside(name: str) -> bool:
    path = Path(name)
    inside = bool(path.parts) and not path.anchor and ".." not in path.parts
    return inside and "\0" not in name and name == str(PurePosixPath(name)) and name != MARKER

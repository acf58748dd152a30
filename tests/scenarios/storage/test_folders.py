import os
from pathlib import Path

import pytest

from scenarios.common.input_error import InputError
from scenarios.storage.folders import FolderClaim, fingerprint
from scenarios.storage.manifest import MARKER, changing, discard
from scenarios.storage.writing import write_text

COPY = {"inputs/town.csv": b"town"}


def claim(folder, identity="one", names=("a.csv", "b.csv"), force=False, inputs=(), **more):
    return FolderClaim(folder, identity, names, force=force, inputs=inputs, **more)


def fill(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(Path(name).stem)


def held(folder):
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.name != MARKER)


def test_a_new_folder_is_made_and_the_same_work_may_return_to_it(tmp_path):
    write_text("1", claim(folder := tmp_path / "a" / "b").path("a.csv"))
    write_text("2", claim(folder).path("b.csv"))
    assert held(folder) == ["a.csv", "b.csv"]
    with pytest.raises(KeyError, match="not claimed"):
        claim(folder).path("c.csv")


def test_force_removes_old_results_once_the_folder_is_taken_and_spares_the_rest(tmp_path):
    claim(tmp_path, names=["a.csv", "edited.csv", "read.csv", "own.csv"], copies=COPY).take()
    for name in ("a.csv", "edited.csv", "read.csv", "unclaimed.csv"):
        write_text("ours", tmp_path / name)
    fill(tmp_path, "edited.csv", "own.csv", ".a.csv.0123abcd.partial")
    before = held(tmp_path)
    with pytest.raises(InputError, match=r"holds other results.*--force"):
        claim(tmp_path, "two")
    second = claim(tmp_path, "two", force=True, inputs=[tmp_path / "read.csv"])
    assert held(tmp_path) == before
    second.take()
    assert held(tmp_path) == ["edited.csv", "own.csv", "read.csv", "unclaimed.csv"]


@pytest.mark.parametrize("force", [False, True])
def test_every_file_in_the_way_is_named(tmp_path, force):
    names = ["edited", "own", "read", "link", "dangling", "folder"]
    out = claim(tmp_path / "out", names=names).take()
    for name in ("edited", "read", "link"):
        write_text("ours", out / name)
    fill(out, "edited", "own", "folder/file")
    (out / "link").rename(tmp_path / "moved")
    (out / "link").symlink_to(tmp_path / "moved")
    (out / "dangling").symlink_to(tmp_path / "nowhere")
    (tmp_path / "alias").symlink_to(out / "read")
    with pytest.raises(InputError) as refusal:
        claim(out, names=names, force=force, inputs=[tmp_path / "alias"])
    said = str(refusal.value).replace(f"  {out}{os.sep}", "").splitlines()[1:-1]
    assert said == [
        "edited has been changed since citybook wrote it",
        "own is not known to be citybook's",
        "read is an input of this command",
        "link is a link, or behind one",
        "dangling is a link, or behind one",
        "folder is not known to be citybook's",
    ]


def test_a_file_edited_during_the_work_is_kept(tmp_path):
    write_text("ours", claim(tmp_path).path("a.csv"))
    waiting = claim(tmp_path, "two", force=True)
    fill(tmp_path, "a.csv")
    file = tmp_path / "a.csv"
    for step in (waiting.take, lambda: write_text("new", file), lambda: discard(file)):
        with pytest.raises(InputError, match=r"a\.csv has been changed"):
            step()
    assert held(tmp_path) == ["a.csv"]
    assert file.read_text() == "a"


def test_an_original_that_lies_where_its_copy_would_stays_the_users(tmp_path):
    fill(tmp_path, *COPY)
    claim(tmp_path, force=True, copies=COPY).take()
    with pytest.raises(InputError, match=r"town\.csv is not known"):
        claim(tmp_path, "two", force=True, copies={"inputs/town.csv": b"another"})
    claim(tmp_path, "two", force=True).take()
    assert held(tmp_path) == ["inputs", *COPY]


def test_nothing_is_written_or_removed_behind_a_link(tmp_path):
    out = claim(tmp_path / "out", copies=COPY).take()
    (out / "inputs").symlink_to((out / "inputs").rename(tmp_path / "mine"))
    with pytest.raises(InputError, match="behind one"):
        claim(out, "two", force=True, copies={"inputs/new.csv": b""})
    claim(out, "two", force=True).take()
    assert held(tmp_path / "mine") == ["town.csv"]


@pytest.mark.parametrize("dies_at", [1, 2])
def test_a_crash_during_a_write_disowns_nothing(tmp_path, monkeypatch, dies_at):
    write_text("old", claim(tmp_path).path("a.csv"))
    replace, calls = Path.replace, iter(range(1, 9))

    def dying(path, target):
        replace(path, target)
        if next(calls) == dies_at:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", dying)
        with pytest.raises(KeyboardInterrupt):
            write_text("new", tmp_path / "a.csv")
    claim(tmp_path, "two", force=True).take()
    assert held(tmp_path) == []


@pytest.mark.parametrize("edited", [False, True])
def test_a_file_that_is_added_to_stays_whose_it_was(tmp_path, edited):
    for text in ("first", "second"):
        with changing(claim(tmp_path, resumed=["a.csv"]).take(), ["a.csv"]):
            (tmp_path / "a.csv").write_text(text)
        if edited and text == "first":
            fill(tmp_path, "a.csv")
    claim(tmp_path, "two", names=[], force=True).take()
    assert held(tmp_path) == ["a.csv"] * edited


@pytest.mark.parametrize("marker", ["{", "[]", '{"format": 9, "identity": "one", "files": {}}'])
def test_a_damaged_marker_claims_nothing(tmp_path, marker):
    fill(tmp_path, "runs.csv")
    (tmp_path / MARKER).write_text(marker)
    with pytest.raises(InputError, match="holds other files"):
        claim(tmp_path)


def test_a_marker_owns_nothing_outside_its_folder(tmp_path):
    fill(tmp_path, "mine.csv", "out/x")
    marker = '{"format": 2, "identity": "", "files": {"../mine.csv": ["changing"]}}'
    (tmp_path / "out" / MARKER).write_text(marker)
    claim(tmp_path / "out", force=True).take()
    assert (tmp_path / "mine.csv").exists()


def test_litter_does_not_make_a_folder_taken(tmp_path):
    fill(tmp_path, ".DS_Store", ".runs.csv.0123abcd.partial")
    assert (claim(tmp_path).take() / MARKER).is_file()


def test_a_file_is_not_a_folder(tmp_path):
    fill(tmp_path, "out")
    with pytest.raises(InputError, match="it is a file"):
        claim(tmp_path / "out", force=True)


def test_a_fingerprint_follows_the_content_of_a_file(tmp_path):
    fill(tmp_path, "rule.py")
    before = fingerprint(1, tmp_path / "rule.py")
    moved = (tmp_path / "rule.py").rename(tmp_path / "moved.py")
    assert fingerprint(1, moved) == before != fingerprint(2, moved)
    moved.write_text("edited")
    assert fingerprint(1, moved) != before

"""A file is read in a process that can be stopped, and the next file is read as if nothing had happened."""

import os
import time
from pathlib import Path
from tempfile import gettempdir

import pytest

from spatialvs_core.study import InputError, Question
from spatialvs_core.study.read import isolation
from tests.support.small_study import assert_clean, tracts


@pytest.fixture(autouse=True)
def _as_on_a_server(monkeypatch):
    monkeypatch.setattr(isolation, "policy", isolation.Policy(always=True))
    yield
    monkeypatch.undo()
    isolation.keep_one_ready()


def hoard(note):
    Path(gettempdir(), "unpacked").touch()
    Path(note).write_text(gettempdir())
    kept = []
    while len(kept) < 200:
        kept.append(b"x" * 2**24)
        time.sleep(0.002)


def spin(_):
    while True:
        pass


def crash(_):
    os._exit(1)


@pytest.mark.parametrize(
    ("read", "cause"),
    [
        (hoard, "more than 700 MB of memory"),
        (spin, "more than 3 seconds"),
        (crash, "damaged or far too large"),
    ],
)
def test_a_reader_that_goes_wrong_is_stopped_and_harms_no_other(folder, monkeypatch, read, cause):
    path, note = folder.path / "t.csv", folder.path / "note"
    with monkeypatch.context() as patch, pytest.raises(InputError, match=f"Reading t.csv .*{cause}"):
        patch.setattr(isolation, "BASE_SECONDS", 3 if read is spin else 30)
        isolation.read_guarded("t.csv", path, read, note)
    assert read is not hoard or not Path(note.read_text()).exists()
    assert isolation.read_guarded("t.csv", path, os.getpid) != os.getpid()


def test_a_study_and_a_question_come_back_from_the_reader_whole(folder):
    folder.write("a.gpkg", tracts(), layer="one")
    assert_clean(folder.load(areas="a.gpkg"))
    folder.write("a.gpkg", tracts(), layer="two")
    folder.zip("t.zip", {"a.csv": "t.csv", "b.csv": "t.csv"})
    question = folder.refusal(tables=["t.zip"])
    assert isinstance(question, Question)
    assert (question.setting, list(question.choices)) == ("tables.sheet", ["a.csv", "b.csv"])


def test_the_command_starts_a_process_only_for_a_file_that_could_be_large(folder):
    isolation.policy.always = False
    folder.zip("large.zip", {"t.csv": bytes(2**25)})
    small, large = (isolation.read_guarded(it, folder.path / it, os.getpid) for it in ("t.csv", "large.zip"))
    assert small == os.getpid() != large

import zipfile

import pytest

from spatialvs_core.service import Deployment, Store
from spatialvs_core.service.database import writing
from spatialvs_core.service.people import accounts
from spatialvs_core.service.store import backup, queue
from spatialvs_core.service.worker.job import Job
from spatialvs_core.study import InputError


@pytest.fixture
def archive(ana, deployment, tmp_path):
    ana.studies.add_file(ana.studies.create().id, "cases.csv", b"id,cases\n" * 1000)
    backup.back_up(deployment, tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


@pytest.fixture
def elsewhere(tmp_path):
    return Deployment(home=tmp_path / "restored")


def test_a_backup_taken_during_a_run_restores_everything_but_sessions(
    ana, ben, deployment, elsewhere, tmp_path
):
    accounts.set_password(deployment.home, "ana", "seven green herons")
    token = accounts.sign_in(deployment, "ana", "seven green herons", "127.0.0.1")
    study, empty = ana.studies.create("Lyme"), ana.studies.create("Empty")
    ana.studies.add_file(study.id, "scratch", b"a file whose name the store also uses")
    run = ana.runs.submit_job("count", "", {"steps": 9}, study_id=study.id)
    ana.runs.share(run.id, [ben.user])
    with writing(deployment.home) as database:
        queue.claim(database)
    Job(deployment, run.id).journal.record("West", 4, [0.1])

    assert backup.back_up(deployment, tmp_path / "backup.zip") == "2 studies and 1 run"
    backup.restore(elsewhere, tmp_path / "backup.zip")

    restored = Store(elsewhere, ana.user)
    assert restored.studies.get(study.id).files[0].read_bytes() == study.files[0].read_bytes()
    assert restored.studies.get(empty.id).folder.is_dir()
    assert Store(elsewhere, ben.user).runs.get(run.id).status == "queued"
    assert Job(elsewhere, run.id).parameters() == {"steps": 9}
    assert list(Job(elsewhere, run.id).journal.finished("West")) == [4]
    assert accounts.user_of_session(elsewhere.home, token, "local") is None
    assert accounts.sign_in(elsewhere, "ana", "seven green herons", "127.0.0.1")


def test_restoring_never_overwrites(archive, deployment):
    with pytest.raises(InputError, match="in use already"):
        backup.restore(deployment, archive)


def test_a_damaged_backup_restores_nothing(archive, elsewhere):
    with zipfile.ZipFile(archive) as packed:
        last = packed.infolist()[-1]
    content = bytearray(archive.read_bytes())
    content[last.header_offset + len(last.FileHeader()) + 8] ^= 0xFF
    archive.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        backup.restore(elsewhere, archive)
    assert list(elsewhere.home.iterdir()) == []


def test_a_backup_from_a_newer_release_is_refused(archive, elsewhere, monkeypatch):
    monkeypatch.setattr(backup, "VERSION", 0)
    with pytest.raises(InputError, match="newer SpatialVS"):
        backup.restore(elsewhere, archive)


def test_a_mistaken_folder_is_not_backed_up_as_if_it_were_empty(elsewhere, tmp_path):
    with pytest.raises(InputError, match="nothing to back up"):
        backup.back_up(elsewhere, tmp_path / "backup.zip")

import errno
import sqlite3
import time
from pathlib import Path, PureWindowsPath

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spatialvs_core.service import NotFoundError, StorageError, Store, database
from spatialvs_core.service.people import accounts, audit
from spatialvs_core.service.store import files, housekeeping
from spatialvs_core.settings import Settings
from spatialvs_core.study import InputError

SECRET = b"id,cases\nZEBRA-TRACT,3\n"


def stored_bytes(deployment):
    return b"".join(path.read_bytes() for path in deployment.home.rglob("*") if path.is_file())


def submit(store, study=None):
    def add_data(folder):
        (folder / "data").write_bytes(SECRET if study else b"")

    return store.runs.submit_job("count", "", {}, study_id=study and study.id, add_files=add_data)


@pytest.fixture
def study(ana):
    study = ana.studies.create("OKAPI study")
    ana.studies.add_file(study.id, "GIRAFFE.csv", SECRET)
    return study


def test_a_study_keeps_its_files_title_and_draft(ana, study):
    ana.studies.update(study.id, settings=Settings(suppress_below=7))
    ana.studies.update(study.id, title="  Two\nlines ")
    again = Store(ana.deployment, ana.user).studies.get(study.id)
    assert (again.title, again.settings.suppress_below) == ("Two lines", 7)
    assert [path.read_bytes() for path in again.files] == [SECRET]
    assert again.updated > study.updated


def test_someone_else_can_do_nothing_with_a_study_or_run(ana, ben, study):
    run = submit(ana, study)
    assert ben.studies.list() == ben.runs.list() == []
    for attempt in (
        lambda: ben.studies.get(study.id),
        lambda: ben.studies.get(""),
        lambda: ben.studies.update(study.id, title="mine"),
        lambda: ben.studies.add_file(study.id, "a.csv", b""),
        lambda: ben.studies.remove_file(study.id, "GIRAFFE.csv"),
        lambda: ben.studies.share(study.id, [ben.user]),
        lambda: ben.studies.shared_with(study.id),
        lambda: ben.studies.count_runs(study.id),
        lambda: ben.studies.from_run(run),
        lambda: ben.studies.delete(study.id),
        lambda: submit(ben, study),
        lambda: ben.runs.get(run.id),
        lambda: ben.runs.cancel(run.id),
        lambda: ben.runs.resume(run.id),
        lambda: ben.runs.rename(run.id, "mine"),
        lambda: ben.runs.delete(run.id),
    ):
        with pytest.raises(NotFoundError):
            attempt()
    assert ana.runs.get(run.id) == run
    assert len(study.files) == 1


def test_a_shared_run_can_be_read_and_no_more_until_it_is_taken_back(ana, ben, study):
    run = submit(ana, study)
    ana.runs.share(run.id, ana.colleagues())
    assert ben.runs.list() == [run]
    for deed in (ben.runs.cancel, ben.runs.delete, lambda item: ben.runs.share(item, [])):
        with pytest.raises(InputError, match="Only its owner, ana"):
            deed(run.id)
    with pytest.raises(NotFoundError):
        ben.studies.from_run(run)
    ana.runs.share(run.id, [])
    assert ben.runs.list() == []


def test_deleting_a_study_leaves_no_trace_of_it_in_anyones_runs(ana, ben, study, deployment):
    ana.studies.share(study.id, [ben.user])
    submit(ana, study), submit(ben, study)
    other = submit(ben)
    assert ana.studies.count_runs(study.id) == 2
    assert SECRET in stored_bytes(deployment)
    ana.studies.delete(study.id)
    assert [run.id for run in ben.runs.list()] == [other.id]
    assert not any(word in stored_bytes(deployment) for word in (b"ZEBRA", b"OKAPI", b"GIRAFFE"))


def test_a_run_keeps_its_own_files_and_gets_the_enforced_threshold(store_of):
    ana = store_of("ana", suppress_below=5)
    run = ana.run_example("tokyo")
    original = (ana.studies.get(run.study_id).folder / "Tokyomortality.csv").read_bytes()
    ana.studies.add_file(run.study_id, "Tokyomortality.csv", b"changed")
    assert run.settings.suppress_below == 5
    assert (ana.studies.from_run(run).folder / "Tokyomortality.csv").read_bytes() == original

    (run.folder / "journal.txt").write_text("replicates")
    same = ana.runs.repeat(run.id, run.settings.but(held_out=True))
    reseeded = ana.runs.repeat(
        run.id, run.settings.but(model=run.settings.model.model_copy(update={"seed": 2}))
    )
    assert (same.inputs_folder / "Tokyomortality.csv").read_bytes() == original
    assert [(again.folder / "journal.txt").exists() for again in (same, reseeded)] == [True, False]


def test_the_audit_log_tells_who_did_what_and_holds_no_data(ana, ben, study, deployment):
    run = submit(ana, study)
    ana.runs.share(run.id, [ben.user])
    ben.audit("export", run.id, "report.html")
    ana.runs.cancel(run.id)
    ana.studies.delete(study.id)
    log = list(audit.entries(deployment.home))
    assert [f"{user}: {action}" for _, user, action, _, _ in log] == [
        "ana: create study",
        "ana: upload",
        "ana: submit run",
        "ana: share run",
        "ben: export",
        "ana: cancel run",
        "ana: delete run",
        "ana: delete study",
    ]
    assert not any(word in str(log) for word in ("ZEBRA", "OKAPI", "GIRAFFE"))


def test_demo_mode_takes_no_upload(store_of, study):
    demo = store_of("ana", demo=True)
    for attempt in (demo.studies.create, lambda: demo.studies.add_file(study.id, "a.csv", b"")):
        with pytest.raises(InputError, match="demo mode"):
            attempt()


def test_each_users_unfinished_runs_are_limited(store_of):
    ana, ben = store_of("ana", runs_per_user=2), store_of("ben", runs_per_user=2)
    first, _ = submit(ana), submit(ana)
    with pytest.raises(InputError, match="already have 2 runs"):
        submit(ana)
    submit(ben)
    ana.runs.cancel(first.id)
    submit(ana)
    with pytest.raises(InputError, match="already have 2 runs"):
        ana.runs.resume(first.id)
    assert len(list(ana.deployment.home.glob("runs/*"))) == 4


@given(st.text(st.sampled_from("./\\: \0\nac.CON*é") | st.characters(), max_size=30))
def test_an_uploads_name_is_a_plain_file_name_everywhere(name):
    try:
        safe = files.safe_name(name)
    except InputError:
        return
    assert Path(safe).name == PureWindowsPath(safe).name == safe == files.safe_name(safe)
    assert safe not in (".", "..")


def test_a_write_that_fills_the_disk_leaves_the_old_file(ana, study, monkeypatch):
    def half_write(path, content):
        with path.open("wb") as stream:
            stream.write(content[:3])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", half_write)
    with pytest.raises(StorageError, match="disk is full"):
        ana.studies.add_file(study.id, "GIRAFFE.csv", b"replacement")
    assert [path.read_bytes() for path in study.files] == [SECRET]
    assert not list(ana.deployment.home.glob("scratch/*"))


def test_a_nearly_full_disk_refuses_new_work_but_lets_users_read_and_delete(store_of, study):
    cramped = store_of("ana", min_free_mb=2**40)
    for attempt in (lambda: cramped.studies.add_file(study.id, "a.csv", b"1"), lambda: submit(cramped)):
        with pytest.raises(StorageError, match="disk is full"):
            attempt()
    cramped.studies.delete(cramped.studies.list()[0].id)
    assert not study.folder.exists()


def test_a_full_database_says_so_and_frees_the_reserve(ana, deployment):
    housekeeping.tidy_up(deployment)
    assert (deployment.home / database.RESERVE_NAME).exists()
    with pytest.raises(StorageError, match="disk is full"), database.writing(deployment.home) as connection:
        connection.execute("PRAGMA max_page_count = 1")
        audit.record(connection, "ana", "x" * 100_000)
    assert not (deployment.home / database.RESERVE_NAME).exists()
    assert list(audit.entries(deployment.home)) == []


def test_a_newer_or_damaged_store_is_refused_and_left_alone(ana, study, deployment):
    path = deployment.home / database.FILE_NAME
    connection = sqlite3.connect(path)
    connection.execute(f"PRAGMA user_version = {database.VERSION + 1}")
    connection.close()
    before = path.read_bytes()
    with pytest.raises(StorageError, match="newer SpatialVS"):
        ana.studies.list()
    assert path.read_bytes() == before
    path.write_bytes(b"not a database" * 100)
    with pytest.raises(StorageError, match="damaged"):
        ana.studies.list()


def test_tidying_removes_old_demo_visitors_and_deleted_runs_only(ana, study, deployment, monkeypatch):
    guest = Store(deployment, accounts.guest("token"))
    visitors, deleted = submit(guest), submit(ana)
    ana.runs.delete(deleted.id)
    deleted.folder.mkdir()  # As when its process was still writing.
    unknown = deployment.run_folder("from-a-lost-database")
    unknown.mkdir()
    housekeeping.tidy_up(deployment)
    assert [path.exists() for path in (visitors.folder, deleted.folder)] == [True, False]

    later = time.time() + housekeeping.GUEST_SECONDS + 1
    monkeypatch.setattr(time, "time", lambda: later)
    housekeeping.tidy_up(deployment)
    assert [path.exists() for path in (visitors.folder, unknown, study.folder)] == [False, True, True]


def test_a_study_too_large_for_the_servers_limit_is_refused_before_it_is_queued(store_of):
    store = store_of("ana", run_memory_gb=0.01)
    with pytest.raises(InputError, match="too large for this machine"):
        store.run_example("demo")
    assert store.runs.list() == []

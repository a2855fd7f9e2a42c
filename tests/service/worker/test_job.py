import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spatialvs_core.service.store import journal
from spatialvs_core.service.store.journal import FileJournal
from spatialvs_core.service.worker.job import Job


@given(st.lists(st.lists(st.floats(), min_size=3, max_size=3), min_size=1, max_size=5), st.text(), st.data())
def test_a_damaged_journal_gives_back_exact_rows_or_none(tmp_path_factory, rows, region, data):
    path = tmp_path_factory.mktemp("journal") / "journal.txt"
    writer = FileJournal(path)
    for index, row in enumerate(rows):
        writer.record(region, index, row)
    assert len(FileJournal(path).finished(region)) == len(rows)

    whole = path.read_bytes()
    place = data.draw(st.integers(0, len(whole) - 1))
    torn = data.draw(st.booleans())
    path.write_bytes(whole[:place] + (b"" if torn else b"7" + whole[place + 1 :]))
    FileJournal(path).record(region, len(rows), rows[0])

    back = FileJournal(path).finished(region)
    assert set(back) >= {len(rows), *range(whole[:place].count(b"\n") - 1)}
    for index, row in back.items():
        np.testing.assert_array_equal(row, [*rows, rows[0]][index])


def test_replicates_of_another_release_are_drawn_again(tmp_path, monkeypatch):
    FileJournal(tmp_path / "journal.txt").record("West", 0, [1.0])
    monkeypatch.setattr(journal, "__version__", "99")
    assert FileJournal(tmp_path / "journal.txt").finished("West") == {}


def test_the_time_left_follows_new_replicates_and_not_those_read_back(ana, deployment, monkeypatch):
    run = ana.runs.submit_job("count", "", {}, expected_seconds=999)
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    job = Job(deployment, run.id)
    job.progress("Selecting", 0)
    job.progress("Read back", 0.5)
    assert ana.runs.get(run.id).seconds_left == 999
    for index in range(10):
        now[0] += 3
        job.journal.record("West", index, [0.0])
        job.progress("Bootstrap", 0.51 + index / 100)
    assert ana.runs.get(run.id).seconds_left == pytest.approx(40 * 3)


def test_half_written_results_are_never_published(ana, deployment):
    run = ana.runs.submit_job("count", "", {})
    with pytest.raises(RuntimeError), Job(deployment, run.id).publishing("estimates") as folder:
        folder.mkdir()
        raise RuntimeError
    assert ana.runs.get(run.id).results_folder is None
    assert not (run.folder / "estimates").exists()

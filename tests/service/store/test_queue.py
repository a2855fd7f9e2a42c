"""The queue's rules, on a simulated clock."""

import random
import time

import pytest

from spatialvs_core.service.database import reading, writing
from spatialvs_core.service.store import queue


@pytest.fixture
def clock(monkeypatch):
    now = [time.time()]

    def tick():
        now[0] += 1e-4
        return now[0]

    monkeypatch.setattr(time, "time", tick)
    return now


def submit(store, expected_seconds=None):
    return store.runs.submit_job("count", "", {}, expected_seconds=expected_seconds).id


def test_users_take_turns_and_see_their_place(ana, ben, deployment):
    first, second, third, late = submit(ana), submit(ana), submit(ana), submit(ben)
    assert [ana.runs.get(run).position for run in (first, second, third)] == [1, 3, 4]
    assert ben.runs.get(late).position == 2
    with writing(deployment.home) as database:
        assert [queue.claim(database) for _ in range(5)] == [first, late, second, third, None]


@pytest.mark.parametrize("seed", range(3))
def test_a_quick_run_waits_one_turn_at_most_and_long_runs_still_end(store_of, deployment, clock, seed):
    rng = random.Random(seed)
    heavy = [store_of(name) for name in ("ana", "ben", "cy")]
    work = {submit(store, 250): rng.uniform(100, 400) for store in heavy for _ in range(3)}
    arrivals = {second: store_of(f"quick{second}") for second in range(rng.randrange(5, 30), 1500, 97)}
    running, arrived, waits = [], {}, []
    with reading(deployment.home) as database:
        database.execute("PRAGMA synchronous = OFF")
        for second in range(4000):
            if second in arrivals:
                run = submit(arrivals[second], 8)
                work[run], arrived[run] = 8, second
            for run in list(running):
                queue.run_heartbeat(database, run, 1)
                work[run] -= 1
                if work[run] <= 0:
                    queue.end(database, run, "done")
                    running.remove(run)
                elif queue.should_give_way(database, run, runs_at_once=2):
                    queue.put_back(database, run, queue.PAUSED)
                    running.remove(run)
            while len(running) < 2 and (run := queue.claim(database)):
                running.append(run)
                if run in arrived:
                    waits.append(second - arrived.pop(run))
            clock[0] += 1
    assert max(work.values()) <= 0
    assert len(waits) == len(arrivals)
    assert max(waits) <= queue.TURN_SECONDS + 1


def test_a_run_whose_worker_fell_silent_is_not_shown_as_running(ana, deployment, clock):
    run = submit(ana)
    with writing(deployment.home) as database:
        queue.claim(database)
        queue.worker_heartbeat(database)
    assert (ana.runs.get(run).status, ana.worker_is_alive()) == ("running", True)
    clock[0] += queue.SILENCE_SECONDS + 1
    assert (ana.runs.get(run).status, ana.worker_is_alive()) == ("queued", False)


@pytest.mark.parametrize(("step", "deaths"), [(0, queue.MAX_DEATHS_WITHOUT_PROGRESS), (1, queue.MAX_DEATHS)])
def test_a_run_that_gets_further_each_time_may_die_more_often(ana, deployment, step, deaths):
    run = submit(ana)
    with writing(deployment.home) as database:
        while queue.claim(database):
            with (deployment.run_folder(run) / "journal.txt").open("a") as journal:
                journal.write("x" * step)
            queue.note_death(database, run, "The reason.", deployment.run_folder(run))
    assert ana.runs.get(run).status == "failed"
    assert ana.runs.get(run).message.endswith(f"stopped {deaths} times. The reason.")

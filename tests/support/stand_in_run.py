"""The process of a run, with kinds that stand in for a model: quick, and able to fail on request."""

import errno
import json
import os
import sys
import time

from spatialvs_core.service import Deployment
from spatialvs_core.service.worker.execute import execute


def count(job):
    """Records `steps` rows, then waits for the file `until`. With `die_every`, is killed after that many."""
    asked = job.parameters()
    drawn = 0
    for index in range(asked.get("steps", 3)):
        if index not in job.journal.finished("all"):
            if drawn == asked.get("die_every"):
                os.kill(os.getpid(), 9)
            job.journal.record("all", index, [index / 7, os.getpid()])
            drawn += 1
        job.progress("Counting", (index + 1) / (asked.get("steps", 3) + 1))
    while "until" in asked and not os.path.exists(asked["until"]):  # noqa: PTH110
        time.sleep(0.1)
    with job.publishing() as folder:
        folder.mkdir()
        rows = job.journal.finished("all")
        (folder / "rows.json").write_text(json.dumps([rows[index].tolist() for index in sorted(rows)]))


def with_children(job):
    import joblib

    assert os.getpid() not in joblib.Parallel(2)(joblib.delayed(os.getpid)() for _ in range(4))
    count(job)


def hoard(job):
    hoarded = b"x" * 2**29
    time.sleep(600)
    return hoarded


def fail(job):
    raise {
        "memory": MemoryError(),
        "disk": OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)),
        "bug": KeyError("tract 51003 has 3 cases"),
    }[job.parameters()["with"]]


if __name__ == "__main__":
    kinds = {kind.__name__: kind for kind in (count, with_children, hoard, fail)}
    sys.exit(execute(Deployment.from_environment(), sys.argv[1], kinds))

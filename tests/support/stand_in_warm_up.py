"""The worker's warm-up, with one small function for the model. It ends when the file named as its argument exists."""

import sys
import time
from pathlib import Path

from numba import njit

from spatialvs_core.service import Deployment
from spatialvs_core.service.worker.warm_up import warm_up


@njit(cache=True)
def one():
    return 1


def work():
    one()
    Path(f"{sys.argv[1]}.ready").touch()
    while not Path(sys.argv[1]).exists():
        time.sleep(0.05)


warm_up(Deployment.from_environment(), work)

import re
from dataclasses import replace

import pytest

from spatialvs_core import analysis, budget, model
from spatialvs_core.study import InputError
from spatialvs_core.study.time_axis import TimeAxis
from tests.support.studies import grid_study, settings_with

STUDY, SETTINGS = grid_study(), settings_with(bootstrap=100)
GB = 2**30


def test_a_study_too_large_is_refused_with_the_most_that_would_fit():
    long = replace(STUDY, time=TimeAxis(tuple(map(str, range(600)))))
    with pytest.raises(InputError, match="72 areas over 600 periods need about") as refused:
        analysis.check(long, SETTINGS, memory=0.75 * GB)

    periods, areas = map(int, re.findall(r"at most (\d+)", str(refused.value)))
    for fits, too_many in (((72, periods), (72, periods + 1)), ((areas, 600), (areas + 1, 600))):
        needs = [model.estimate_bytes(size, 4, SETTINGS.model, steps) for size, steps in (fits, too_many)]
        assert needs[0] <= 0.75 * GB < needs[1]


def test_replicates_use_only_as_many_processes_as_fit():
    jobs = [budget.affordable_jobs(STUDY, SETTINGS, 8, memory * GB) for memory in (0.5, 2, 64)]
    assert jobs == [1, 3, 8]
    assert budget.expected_seconds(STUDY, SETTINGS, 8, 0.5 * GB) == budget.expected_seconds(
        STUDY, SETTINGS, 1
    )

"""Quick versions of the validation of trends, on the smaller maps."""

import pandas as pd
import pytest

from benchmarks.validation import trends
from benchmarks.validation.runner import Runner


@pytest.fixture
def runner(shared_data):
    return Runner(shared_data)


def test_with_no_lasting_trend_few_studies_have_a_direction(runner):
    maps = (runner.maps["south-west"], runner.maps["east"])
    scores = pd.concat(runner.run(trends.null_trial, 8, maps, 10, scatter) for scatter in trends.SCATTERS)
    assert not scores["failed"].any()
    # At a rate of 5%, more than 4 of these 24 studies has a chance under 1%.
    assert scores["direction"].sum() <= 4 < scores["interval"].sum()


def test_a_planted_rise_is_found_and_never_called_a_fall(runner):
    scores = runner.run(trends.power_trial, 8, (runner.maps["east"],), 20, "steadily")
    assert scores["any"].mean() >= 0.5 and not scores["wrong"].any()

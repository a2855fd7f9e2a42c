"""The published analysis gives Table 9 of the paper."""

import json

import pytest

from spatialvs_core import analysis
from spatialvs_core.settings import Settings, check_published, published_analysis
from spatialvs_core.study import InputError, load_study, settings_from_flags

R_FILES = ["lyme.svs.eco0.RData", "lyme.svs.eco1.RData"]


def published(shared_data, tables):
    folder = shared_data / "virginia"
    data, files = settings_from_flags(
        areas=folder / "gz_2010_51_140_00_500k.zip", tables=[folder / name for name in tables]
    )
    settings = published_analysis(Settings(data=data))
    return load_study(settings.data, files), settings


@pytest.mark.parametrize("tables", [["lyme.csv"], R_FILES])
def test_table_9(shared_data, tables):
    study, settings = published(shared_data, tables)
    check_published(study)
    reference = json.loads((shared_data.parent / "reference" / "virginia.json").read_text())["regions"]
    fits = analysis.analyse(study, settings).fits
    assert list(fits) == list(reference)
    for region, fit in fits.items():
        table = reference[region]["published"]
        assert set(fit.selected) == {name for name, value in table["coefficients"].items() if value} - {
            "Intercept"
        }
        assert fit.coefficients.to_dict() == pytest.approx(table["coefficients"], abs=0.01)
        assert (fit.sigma2, fit.range) == pytest.approx((table["sigma2"], table["range_km"]), rel=0.02)


def test_half_of_the_data_is_not_the_published_analysis(shared_data):
    with pytest.raises(InputError, match="1,858 Virginia tracts"):
        check_published(published(shared_data, R_FILES[:1])[0])

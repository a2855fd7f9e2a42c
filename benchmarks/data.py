"""The real studies that the benchmarks and the validation run on. docs/performance.md says where to get them."""

import argparse
from pathlib import Path

from spatialvs_core.study import Study, load_study, settings_from_flags, virginia


def add_data_argument(parser: argparse.ArgumentParser) -> None:
    default = Path(__file__).parents[2] / "shared" / "data"
    parser.add_argument(
        "--data", type=Path, default=default, help="the folder that holds virginia/ and studies/"
    )


def virginia_study(folder: Path) -> Study:
    """Both subregions, located by the table's own coordinates."""
    return load_study(
        *settings_from_flags(
            tables=[folder / "virginia" / "lyme.csv"],
            id="GEOID",
            coordinates="lon,lat",
            cases="cases",
            population="population",
            covariates=",".join(virginia.COVARIATES),
            split="Eco_id",
        )
    )

"""Set the forecast of a run's time beside the time that it takes. Run it on an idle machine."""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

from spatialvs_core import analysis
from spatialvs_core.examples import EXAMPLES
from spatialvs_core.model import Options, warm_up
from spatialvs_core.settings import Settings
from spatialvs_core.study import Study, load_study, settings_from_flags

from .data import add_data_argument, virginia_study

JOBS = 2


def runs(folder: Path) -> Iterator[tuple[str, Study, Settings]]:
    demo, years, weeks = (
        load_study(EXAMPLES[name].settings.data, Path(__file__).parents[1] / "data")
        for name in ("demo", "years", "weeks")
    )
    virginia = virginia_study(folder)
    counties = load_study(
        *settings_from_flags(
            areas=folder / "years" / "virginia_counties.gpkg",
            tables=[folder / "years" / "virginia_county_lyme.csv"],
            id="GEOID",
            cases="cases",
            population="population",
            period="year",
            over_time=True,
        )
    )
    yield "demo", demo, Settings(model=Options(bootstrap=500))
    yield "demo, apl", demo, Settings(model=Options(method="apl", bootstrap=100))
    yield "demo with years", years, Settings(model=Options(bootstrap=100))
    yield "Virginia", virginia, Settings(model=Options(bootstrap=300))
    yield "Virginia, neighbours", virginia, Settings(model=Options(correlation="neighbours", bootstrap=300))
    yield "Virginia, apl", virginia, Settings(model=Options(method="apl", bootstrap=40))
    yield "Virginia, pql", virginia, Settings(model=Options(method="pql"))
    yield "Virginia's counties over 23 years", counties, Settings(model=Options(bootstrap=50))
    yield "Virginia's counties, with a forecast", counties, Settings(forecast=1)
    yield "demo with weeks and a forecast", weeks, EXAMPLES["weeks"].settings


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_argument(parser)
    folder = parser.parse_args().data
    warm_up()
    print("| study | replicates | forecast, s | taken, s | ratio |\n|---|---|---|---|---|")
    for name, study, settings in runs(folder):
        forecast, start = analysis.expected_seconds(study, settings, JOBS), time.perf_counter()
        analysis.analyse(study, settings, jobs=JOBS)
        taken = time.perf_counter() - start
        print(
            f"| {name} | {settings.model.bootstrap} | {forecast:.1f} | {taken:.1f} | {taken / forecast:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()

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


def runs(folder: Path) -> Iterator[tuple[str, Study, Options]]:
    demo, years = (
        load_study(EXAMPLES[name].settings.data, Path(__file__).parents[1] / "data")
        for name in ("demo", "years")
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
    yield "demo", demo, Options(bootstrap=500)
    yield "demo, apl", demo, Options(method="apl", bootstrap=100)
    yield "demo with years", years, Options(bootstrap=100)
    yield "Virginia", virginia, Options(bootstrap=300)
    yield "Virginia, neighbours", virginia, Options(correlation="neighbours", bootstrap=300)
    yield "Virginia, apl", virginia, Options(method="apl", bootstrap=40)
    yield "Virginia, pql", virginia, Options(method="pql")
    yield "Virginia's counties over 23 years", counties, Options(bootstrap=50)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_argument(parser)
    folder = parser.parse_args().data
    warm_up()
    print("| study | replicates | forecast, s | taken, s | ratio |\n|---|---|---|---|---|")
    for name, study, options in runs(folder):
        settings = Settings(model=options)
        forecast, start = analysis.expected_seconds(study, settings, JOBS), time.perf_counter()
        analysis.analyse(study, settings, jobs=JOBS)
        taken = time.perf_counter() - start
        print(
            f"| {name} | {options.bootstrap} | {forecast:.1f} | {taken:.1f} | {taken / forecast:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()

"""`spatialvs simulate`: the paper's simulation study, or the power of a real study."""

from pathlib import Path
from typing import Annotated

from .flags import option


def simulate(
    *,
    tables: Annotated[str | None, option("2,3", "The paper's tables, 2 to 8. Default: 2 to 6.")] = None,
    cases: Annotated[str | None, option("1,2", "Its collinearity cases, 1 to 5. Default: all.")] = None,
    methods: Annotated[
        str | None, option("A,B", "Default: apl-refit, and for Table 7 pvalue, backward and lasso.")
    ] = None,
    ignore_spatial: Annotated[
        bool, option("", "Also fit without spatial correlation.", "--ignore-spatial")
    ] = False,
    config: Annotated[
        Path | None, option("FILE", "The analysis.toml of the real study behind Table 8 or --covariate.")
    ] = None,
    region: Annotated[str | None, option("NAME", "That study's region. Default: the first.")] = None,
    covariate: Annotated[
        str | None, option("COLUMN", "In place of the tables: how large an effect of this could be detected?")
    ] = None,
    rate_ratios: Annotated[
        str | None, option("1.1,1.2", "Its true effects to try, per standard deviation.")
    ] = None,
    trials: Annotated[int, option("N", "Synthetic studies for each row. Default: 100.")] = 100,
    seed: Annotated[int, option("S", "Default: 1.", "--seed")] = 1,
    jobs: Annotated[int | None, option("N", "Processes. Default: every core.")] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Run the trials on this Dask scheduler.")] = None,
    out: Annotated[Path | None, option("DIR", "Also write simulation.csv to this folder.")] = None,
) -> None:
    """Score the selection on synthetic studies whose truth is known."""
    flags = dict(locals())
    from .run_simulate import run

    run(flags)

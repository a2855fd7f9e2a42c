"""`spatialvs read`: how the files of `spatialvs fit` would be read, without fitting anything."""

from .fit import fit
from .flags import NOT_DATA_FLAGS, with_flags_of


@with_flags_of(fit, but=set(NOT_DATA_FLAGS) - {"config", "preset", "suppress_below"})
def read(**flags: object) -> None:
    """Say how the files are read and where their cases and people go. Fits nothing.

    For example, from a map of counties and a table with a row for each:

    \b
      spatialvs read --areas counties.zip --table cases.csv --id GEOID \\
        --cases cases --population population --covariates forest,income

    When what it prints is right, give the same flags to `spatialvs fit`.
    """
    from .run_read import run

    run(flags)

"""Refusing a lag of a column that is a copy of the cases.

It would put each count, withheld or not, into the covariates of later periods, where protection would not look.
"""

import numpy as np
import pandas as pd

from ...errors import InputError, quoted
from .checks import MIN_AREAS_TO_JUDGE
from .lags import LaggedCovariate
from .outcome_copies import predicts_too_well

# Stricter than for a warning: the weather may follow the large counts of a seasonal disease closely.
SAME_ORDER = 0.99


def refuse_lagged_counts(
    lagged: dict[str, LaggedCovariate], figures: dict[str, np.ndarray], analysed: np.ndarray
) -> None:
    """Refuse a lagged column that is a copy of the cases. `figures` and `analysed` are by area and period."""
    for it in {it.column: it for it in lagged.values()}.values():
        columns = {name: figures[name] for name in ("cases", "expected", "denominator")}
        exact = analysed & (figures["cases"] == figures["cases_upper"])
        rows = pd.DataFrame({name: values[exact] for name, values in columns.items()})
        if _is_copy(rows.assign(value=it.values[:, it.lag :][exact]).dropna()):
            raise InputError(
                f"{quoted(it.column)} follows the cases or their rate so closely that it must be made from them, and "
                "the cases cannot be lagged: the model already carries each period's risk on to the next. Remove its "
                "lags (--lags)."
            )


def _is_copy(rows: pd.DataFrame) -> bool:
    if len(rows) < MIN_AREAS_TO_JUDGE or rows["value"].nunique() < 2 or rows["cases"].nunique() < 2:
        return False
    rates = rows.assign(rate=rows["cases"] / rows["denominator"])
    likeness = rates.rank().corr()["value"].abs().fillna(0)
    # Large counts follow the population, and a column that follows that more closely is no copy of them.
    in_order = likeness[["cases", "rate"]].max() > max(SAME_ORDER, likeness["expected"])
    return bool(in_order or predicts_too_well(rows["value"], rows["cases"], rows["expected"]))

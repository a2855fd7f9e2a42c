"""From the user's covariates to standardised columns, refusing those that cannot be fitted."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import linalg

from .curves import Curve, spline
from .errors import ModelError, listed
from .options import Options
from .result import INTERCEPT

MOST_CATEGORIES = 30
_TERM_COLUMNS = ["covariate", "kind", "level", "reference", "mean", "sd", "kept"]
# A column is constant, or a combination of others, when less than this share of it is left over.
_CONSTANT, _COLLINEAR = 1e-12, 1e-6


def standardise(
    covariates: pd.DataFrame, options: Options, areas: int
) -> tuple[np.ndarray, pd.DataFrame, dict[str, Curve]]:
    """Turn covariates into the columns of the design, of unit variance and centred if there is an intercept.

    Returns those columns, the table `Fit.terms` that describes them, and a `Curve` for each curved covariate.
    """
    names = [str(name) for name in covariates.columns]
    for setting, chosen in (
        ("an exposure", options.exposure),
        ("always kept", options.keep),
        ("log-transformed", options.log),
        ("a curve", options.curves),
    ):
        if unknown := [name for name in chosen if name not in names]:
            raise ModelError(
                f"{listed(unknown)} should be {setting} but is not among the covariates. Add it."
            )

    columns, rows, labels, curves = [], [], [], {}
    for name, (_, values) in zip(names, covariates.items(), strict=True):
        for label, column, description in _terms_of(name, values, name in options.log):
            mean, sd = column.mean(), column.std(ddof=1)
            if not sd > _CONSTANT * abs(mean):
                raise ModelError(f"Covariate {name} is constant: it has one value in every area. Remove it.")
            # Without an intercept, centring would change the model.
            columns.append((column - (mean if options.intercept else 0.0)) / sd)
            labels.append(label)
            if name not in options.curves:
                rows.append((name, *description, mean, sd, name in options.always_kept))
                continue
            if description[0] == "category":
                raise ModelError(
                    f"Covariate {name} is categorical and cannot be a curve. Remove it from the curves."
                )
            basis, curves[name] = spline(name, column, name in options.log, areas)
            bends = range(1, basis.shape[1])
            columns.extend(basis.T[1:])
            labels.extend(f"{name}: bend {number}" for number in bends)
            for scale in [(mean, sd), *[(0.0, 1.0)] * len(bends)]:
                rows.append((name, "curve", "", "", *scale, name in options.always_kept))
    taken = pd.Index([*labels, INTERCEPT])
    if taken.has_duplicates:
        raise ModelError(f"The name {listed(taken[taken.duplicated()])} is duplicated. Rename or remove one.")

    matrix = np.column_stack(columns) if columns else np.empty((len(covariates), 0))
    _refuse_collinear(matrix, labels, options.intercept)
    terms = pd.DataFrame(rows, index=pd.Index(labels, dtype=str), columns=_TERM_COLUMNS)
    return matrix, terms.astype({"mean": float, "sd": float, "kept": bool}), curves


def _terms_of(
    name: str, values: pd.Series, log: bool
) -> Iterator[tuple[str, np.ndarray, tuple[str, str, str]]]:
    """Each term of a covariate: its label, its values, and its kind, level and reference."""
    numeric = pd.api.types.is_numeric_dtype(values)
    if values.dtype == object and pd.api.types.infer_dtype(values) != "string":
        values, numeric = pd.to_numeric(values, errors="coerce"), True
    absent = ~np.isfinite(values.to_numpy(float, na_value=np.nan)) if numeric else values.isna().to_numpy()
    if absent.any():
        raise ModelError(
            f"Covariate {name} is missing or not finite in rows {listed(values.index[absent])}. "
            "Fill those values in or leave the areas out."
        )
    if numeric:
        column = values.to_numpy(float)
        if log and (column <= 0).any():
            raise ModelError(
                f"Covariate {name} is zero or negative in {(column <= 0).sum()} areas, so it has no logarithm. "
                "Use it without the log transform."
            )
        yield name, np.log(column) if log else column, ("log" if log else "numeric", "", "")
        return

    if log:
        raise ModelError(f"Covariate {name} is categorical and has no logarithm. Remove the log transform.")
    text = values.astype(str)
    sizes = text.value_counts().sort_index()
    if len(sizes) == 1:
        raise ModelError(f"Covariate {name} is constant: it has one category in every area. Remove it.")
    if len(sizes) > MOST_CATEGORIES:
        raise ModelError(
            f"Covariate {name} has {len(sizes)} categories, and at most {MOST_CATEGORIES} are supported. "
            "Group them, or give the column as numbers if it is a measurement."
        )
    reference = str(sizes.idxmax())
    for level in sizes.index.drop(reference):
        yield f"{name}: {level}", (text == level).to_numpy(float), ("category", level, reference)


def _refuse_collinear(matrix: np.ndarray, labels: list[str], intercept: bool) -> None:
    """Refuse a column that copies another or is a combination of others, and name them."""
    areas, count = matrix.shape
    if count < 2:
        return
    gram = matrix.T @ matrix
    lengths = np.sqrt(gram.diagonal())
    # 1 - cos² is the share of one column's sum of squares that the other leaves unexplained.
    duplicates = np.argwhere(np.triu(1 - (gram / np.outer(lengths, lengths)) ** 2 < _COLLINEAR**2 * 10, 1))
    if len(duplicates):
        first, second = duplicates[0]
        raise ModelError(
            f"Covariates {labels[first]} and {labels[second]} are duplicates: one is a copy or a rescaling of "
            "the other, so their effects cannot be told apart. Remove one of them."
        )
    if count + intercept >= areas:  # Some dependence is unavoidable, and the selection copes with it.
        return
    # Each diagonal entry of R is the length of what the earlier columns leave of that column.
    upper = linalg.qr(matrix, mode="r")[0]
    dependent = np.flatnonzero(np.abs(upper.diagonal()) < _COLLINEAR * lengths)
    if len(dependent):
        last = dependent[0]
        weights = linalg.solve_triangular(upper[:last, :last], upper[:last, last])
        others = [labels[index] for index in np.flatnonzero(np.abs(weights) > 1e3 * _COLLINEAR)]
        raise ModelError(
            f"Covariate {labels[last]} is exactly collinear with {listed(others, 8)}, as when percentages add "
            "up to 100, so their effects cannot be told apart. Remove one of them."
        )

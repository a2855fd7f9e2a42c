"""Moving denominators and covariates from the periods of their own tables onto the fitted periods."""

from dataclasses import dataclass

import numpy as np

from ....notices import Notices
from ...errors import InputError, listed
from .timeline import Timeline


@dataclass(frozen=True, eq=False)
class AlignedValues:
    """`values` by area, fitted period and stratum. Those that are `borrowed` were taken from another period."""

    values: np.ndarray
    borrowed: np.ndarray


def average_onto_periods(
    timeline: Timeline,
    values: np.ndarray,
    given: np.ndarray,
    labels: list[str],
    what: str,
    role: str,
    notices: Notices,
) -> AlignedValues:
    """Average values by area, period and stratum over each fitted period. Where none is `given`, use the nearest.

    A value that is given as NaN makes its mean unknown. `what` names the values for the notices, and `role` for
    `Timeline.overlaps`.
    """
    period_count = len(timeline.fitted_labels)
    if len(labels) == 1:
        values = np.where(given, values, np.nan).repeat(period_count, axis=1)
        return AlignedValues(values, np.zeros(values.shape[:2], dtype=bool))
    if found := timeline.overlaps(labels, role):
        shares, later = found
        apart = np.abs(later)
        observed = sorted(set(timeline.case_period_of.values()))
        between = _interpolate(shares, later) if role == "population" else np.zeros(len(shares), dtype=bool)
        if drawn := [timeline.labels[case_period] for case_period in observed if between[case_period]]:
            notices.note(
                "interpolated",
                f"{what} is not given for {listed(drawn)}, so it was interpolated in a straight line.",
            )
        outside = shares.sum(axis=1) == 0
        if lacking := [timeline.labels[case_period] for case_period in observed if outside[case_period]]:
            notices.warn(
                "nearest-period",
                f"{what} is not given for {listed(lacking)}, so the nearest period stands in.",
            )
        shares[outside, apart[outside].argmin(axis=1)] = 1
        weights = shares / shares.sum(axis=1, keepdims=True)
        filled = (given & ~np.isnan(values)).any(axis=(0, 2))
        if unused := np.array(labels)[filled & (weights[observed].sum(axis=0) == 0)].tolist():
            notices.note(
                "other-periods",
                f"{what} is also given for {listed(unused)}, which the cases do not cover; those were not used.",
            )
        if not timeline.over_time:
            weights, apart = (
                weights[observed].mean(axis=0, keepdims=True),
                apart[observed].min(axis=0, keepdims=True),
            )
    else:
        if timeline.over_time or role == "population":
            notices.warn(
                "incomparable-periods",
                f"{what} is given for periods such as {listed(labels[:3])}, which are not those of the cases. "
                "Their mean is used throughout.",
            )
        weights, apart = np.ones((period_count, len(labels))), np.zeros((period_count, len(labels)))
    sums, total, unknown = (
        np.einsum("aps,tp->ats", part, weights, optimize=True)
        for part in (
            np.where(given, np.nan_to_num(values), 0),
            given.astype(float),
            (given & np.isnan(values)).astype(float),
        )
    )
    means = np.divide(sums, total, out=np.full(sums.shape, np.nan), where=(total > 0) & (unknown == 0))
    area, fitted_period, stratum = np.nonzero((total == 0) & given.any(axis=1, keepdims=True))
    nearest = np.where(given[area, :, stratum], np.minimum(apart[fitted_period], 1e9), np.inf).argmin(axis=1)
    means[area, fitted_period, stratum] = values[area, nearest, stratum]
    return AlignedValues(means, (total == 0).all(axis=2) & (given.sum(axis=(1, 2)) > 0)[:, None])


def _interpolate(shares: np.ndarray, later: np.ndarray) -> np.ndarray:
    """Give each case period between two censuses its share of both, in place. Returns which periods those are."""
    until, since = (np.where(side > 0, side, np.inf) for side in (later, -later))
    between = (shares.sum(axis=1) == 0) & np.isfinite(until.min(axis=1) + since.min(axis=1))
    case_periods = np.flatnonzero(between)
    shares[case_periods, since[case_periods].argmin(axis=1)] = until[case_periods].min(axis=1)
    shares[case_periods, until[case_periods].argmin(axis=1)] = since[case_periods].min(axis=1)
    return between


def sum_onto_periods(
    timeline: Timeline,
    values: np.ndarray,
    given: np.ndarray,
    labels: list[str],
    what: str,
    role: str,
    notices: Notices,
) -> np.ndarray:
    """Sum expected counts by area, period and stratum over each fitted period. Arguments are as for averaging."""
    found = timeline.overlaps(labels, role) if len(labels) > 1 else None
    if found is None:
        if timeline.cuts_cases:
            raise InputError(
                f"{what} is not given by period, so it cannot be cut to the chosen ones. Use all the periods, or "
                "give the population instead."
            )
        if timeline.over_time:
            notices.note(
                "expected-shared",
                f"{what} is not given by period, so each period has a share of it by its length.",
            )
        fitted_periods = np.unique(timeline.fitted_period_of(list(timeline.case_period_of)))
        parts = timeline.lengths / timeline.lengths[fitted_periods].sum()
        return np.where(given, values, 0).sum(axis=1, keepdims=True) * parts[:, None]
    observed = sorted(set(timeline.case_period_of.values()))
    shares = found[0] if timeline.over_time else found[0][observed].sum(axis=0, keepdims=True)
    if lacking := [
        timeline.labels[case_period] for case_period in observed if not found[0][case_period].any()
    ]:
        raise InputError(
            f"{what} is not given for {listed(lacking)}. Use only the other periods' cases (--where)."
        )
    sums, cover, unknown = (
        np.einsum("aps,tp->ats", part, shares, optimize=True)
        for part in (
            np.where(given, np.nan_to_num(values), 0),
            given.astype(float),
            np.isnan(values).astype(float),
        )
    )
    return np.where((unknown > 0) | (cover == 0).all(axis=2, keepdims=True), np.nan, sums)

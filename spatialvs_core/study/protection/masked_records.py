"""Removing every trace of a withheld count from a study's losses, balance, notices and list of files."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...notices import Notice
from ..balance import REPLACED
from ..ledger import LOSS_KEY, NO_KEY, NOT_IN_BOUNDARIES, PERIOD, summed_by_key
from ..small_counts import is_small, published_range
from ..study import InputFile, Study


def mask_records(study: Study, below: int) -> Study:
    """Mask all that a study records about its reading. Its `periods` must be masked already.

    Its `losses` get a row a key, with `cases_upper` and `withheld`.
    """
    losses, balance = _losses(study, below), study.balance
    # Expected counts too, since they may have been made to add up to the cases.
    of_cases = balance["measure"] != "population"
    # An exact total less the counts that are shown would be the sum of those that are not.
    secret = (
        study.periods["withheld"].any()
        or losses["withheld"].any()
        or is_small(balance["amount"][of_cases].abs(), below).any()
    )
    # What was replaced may have been withheld when it was published, though every count is now large.
    revised = balance["line"] == REPLACED
    notices, stated = _notices(study, below), study.stated_total
    if secret:  # Whether the cases fell by much may turn on a withheld count.
        notices = [notice for notice in notices if notice.code != "revised-down"]
    if stated is not None and not np.isnan(stated):
        least, most = (study.periods[end].sum() + losses[end].sum() for end in ("cases", "cases_upper"))
        if secret and least <= stated <= most:  # Whether it agrees exactly is withheld too.
            notices = [notice for notice in notices if notice.code != "total-differs"]
        if secret or is_small([stated - most, least - stated], below).any():
            stated = np.nan
    return replace(
        study,
        losses=losses,
        lost_counts=None,
        balance=balance.assign(amount=balance["amount"].mask(of_cases & (bool(secret) | revised))),
        notices=tuple(notices),
        stated_total=stated,
        # Each possible file could be tried against a checksum, and the size of a case list counts its cases.
        inputs=tuple(InputFile(file.name) for file in study.inputs),
        reading=study.reading and study.reading.but(fingerprint="", doubts=()),
    )


def _losses(study: Study, below: int) -> pd.DataFrame:
    """The losses with small counts withheld, and one row for each key.

    A key that is listed once for each of its cases would give its count away.
    """
    if study.below:  # It was masked before, at a lower threshold.
        counts = study.losses
        low, high, withheld = published_range(counts["cases"], counts["cases_upper"], below)
        withheld |= counts["withheld"].to_numpy()
    else:
        counts = summed_by_key(study.losses) if study.lost_counts is None else study.lost_counts
        low, high, withheld = published_range(counts["cases"], counts["cases"], below)
    groups = counts.assign(cases=low, cases_upper=high, withheld=withheld).groupby(LOSS_KEY)
    sums = groups[["cases", "cases_upper"]].sum(min_count=1).assign(withheld=groups["withheld"].any())
    losses = study.losses.groupby(LOSS_KEY)[["detail"]].first().join(sums).reset_index()
    # The details of these name a row, or one of several periods.
    detail = losses["detail"].mask(losses["reason"].isin([NO_KEY, NOT_IN_BOUNDARIES, PERIOD]), "")
    return losses.assign(detail=detail, withheld=losses["withheld"].eq(True))


def _notices(study: Study, below: int) -> list[Notice]:
    """The notices without their details, and without those that are only about small counts."""
    return [
        replace(notice, detail="", counts=())
        for notice in study.notices
        if not notice.counts or not is_small(notice.counts, below).all()
    ]

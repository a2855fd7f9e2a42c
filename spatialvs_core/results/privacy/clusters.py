"""Clusters fit to show. The scan saw a withheld count only as its range, so none can be worked out from them."""

import numpy as np
import pandas as pd

from ...analysis import Results
from .suppression import is_small

LEVEL = 0.05
CLEAR, POSSIBLE, NONE = "clear", "possible", "none"


def released_clusters(results: Results, below: int | None) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """The clusters, with the columns `overdispersed`, `unusual` and `verdict`, and their members.

    A cluster is clear, or `unusual`, by the p-value that applies, and possible if it passes only the Poisson one.
    There are none if the threshold has become stricter since the scan, which then saw counts that are now withheld.
    """
    clusters, study = results.clusters, results.study
    counts = study.periods["cases"]
    if clusters is None or (below != results.settings.suppress_below and is_small(counts, below).any()):
        return None, None
    overdispersed = clusters["dispersion_p_value"] < LEVEL
    p_value = clusters["p_value"].mask(overdispersed, clusters["p_value_overdispersed"])
    verdict = np.select([p_value <= LEVEL, clusters["p_value"] <= LEVEL], [CLEAR, POSSIBLE], NONE)
    clusters = clusters.assign(overdispersed=overdispersed, unusual=verdict == CLEAR, verdict=verdict)
    if below:  # The estimate tells nothing more than the bounds, but it could be taken for the count.
        clusters["cases"] = clusters["cases"].where(clusters["cases_lower"] == clusters["cases_upper"])
    return clusters, results.cluster_members

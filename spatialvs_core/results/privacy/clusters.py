"""Clusters fit to show. The scan saw a withheld count only as its range, so none can be worked out from them."""

import pandas as pd

from ...analysis import Results
from .suppression import is_small

LEVEL = 0.05


def released_clusters(results: Results, below: int | None) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """The clusters, with the columns `overdispersed` and `unusual`, and their members.

    There are none if the threshold has become stricter since the scan, which then saw counts that are now withheld.
    """
    clusters, study = results.clusters, results.study
    counts = study.periods["cases"]
    if clusters is None or (below != results.settings.suppress_below and is_small(counts, below).any()):
        return None, None
    overdispersed = clusters["dispersion_p_value"] < LEVEL
    p_value = clusters["p_value"].mask(overdispersed, clusters["p_value_overdispersed"])
    clusters = clusters.assign(overdispersed=overdispersed, unusual=p_value <= LEVEL)
    if below:  # The estimate tells nothing more than the bounds, but it could be taken for the count.
        clusters["cases"] = clusters["cases"].where(clusters["cases_lower"] == clusters["cases_upper"])
    return clusters, results.cluster_members

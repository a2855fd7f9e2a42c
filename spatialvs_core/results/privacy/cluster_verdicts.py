"""The verdict on each cluster: clear, possible or none."""

import numpy as np
import pandas as pd

from ...analysis import Results

LEVEL = 0.05
CLEAR, POSSIBLE, NONE = "clear", "possible", "none"


def released_clusters(results: Results) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """The clusters, with the columns `overdispersed`, `unusual` and `verdict`, and their members.

    A cluster is clear, or `unusual`, by the p-value that applies, and possible if it passes only the Poisson one.
    """
    if (clusters := results.clusters) is None:
        return None, None
    overdispersed = clusters["dispersion_p_value"] < LEVEL
    p_value = clusters["p_value"].mask(overdispersed, clusters["p_value_overdispersed"])
    verdict = np.select([p_value <= LEVEL, clusters["p_value"] <= LEVEL], [CLEAR, POSSIBLE], NONE)
    clusters = clusters.assign(overdispersed=overdispersed, unusual=verdict == CLEAR, verdict=verdict)
    if results.settings.suppress_below:
        # The estimate tells nothing more than the bounds, but it could be taken for the count.
        clusters["cases"] = clusters["cases"].where(clusters["cases_lower"] == clusters["cases_upper"])
    return clusters, results.cluster_members

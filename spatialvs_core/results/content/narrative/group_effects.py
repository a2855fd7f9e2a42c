"""Which groups, such as states or laboratories, stand out."""

import numpy as np

from ... import style
from ...privacy.release import Region
from ..effects import LIMITS, ratio_text
from .area_phrases import NAMED


def group_sentences(region: Region) -> list[str]:
    """A sentence on the groups whose rate is clearly higher or lower; none without groups."""
    ratios = np.exp(region.fit.group_effects[LIMITS].astype(float)).sort_values("estimate")
    if ratios.empty:
        return []
    apart = {"higher": ratios[ratios["lower"] > 1].iloc[::-1], "lower": ratios[ratios["upper"] < 1]}
    parts = []
    for word, groups in apart.items():
        names = [f"{name} at {ratio_text(*row)}" for name, *row in groups.itertuples()]
        if names:
            parts += [f"{word} in {style.first_listed(names, NAMED)}"]
    if not parts:
        return [f"None of the {len(ratios):,} groups clearly differs from the others, all else allowed for."]
    return [
        f"Among the groups, all else allowed for, the rate is {'; and '.join(parts)}. Reporting may differ."
    ]

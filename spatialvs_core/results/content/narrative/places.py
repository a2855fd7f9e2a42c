"""Where the risk is high, and where it is rising."""

import numpy as np

from ... import style
from ...privacy.release import Region, Release
from ..effects import LIMITS, level_text, ratio_text
from .trends import trend_sentences
from .whereabouts import NAMED, count_text, leaders, shown_note

__all__ = ["group_sentences", "risk_sentences", "trend_sentences"]

_RISKS = ["relative_risk", "relative_risk_lower", "relative_risk_upper"]


def risk_sentences(release: Release, region: Region) -> list[str]:
    """What the smoothed map shows."""
    everywhere = release.areas.loc[region.design.index]
    areas = everywhere.dropna(subset=_RISKS)
    if areas.empty:
        return []
    above = areas[areas["relative_risk_lower"] > 1].sort_values("relative_risk", ascending=False)
    below = int((areas["relative_risk_upper"] < 1).sum())
    sentences = [
        f"The smoothed risk is clearly above what is expected in {count_text(len(above))} of {len(areas):,} "
        f"areas{shown_note(areas, everywhere)}, and clearly below it in {count_text(below)}, by "
        f"{level_text(region.fit)} intervals."
    ]
    if len(above):
        sentences.append(
            f"The estimate is highest in {leaders(release, above, everywhere, _RISKS, 'times the expected')}."
        )
    return sentences


def group_sentences(region: Region) -> list[str]:
    ratios = np.exp(region.fit.group_effects[LIMITS].astype(float)).sort_values("estimate")
    if ratios.empty:
        return []
    apart = {"higher": ratios[ratios["lower"] > 1].iloc[::-1], "lower": ratios[ratios["upper"] < 1]}
    parts = []
    for word, groups in apart.items():
        names = [f"{name} at {ratio_text(*row)}" for name, *row in groups.head(NAMED).itertuples()]
        names += [f"{len(groups) - NAMED:,} more"] * (len(groups) > NAMED)
        parts += [f"{word} in {style.listed(names)}"] * bool(names)
    if not parts:
        return [f"None of the {len(ratios):,} groups clearly differs from the others, all else allowed for."]
    return [
        f"Among the groups, all else allowed for, the rate is {'; and '.join(parts)}. Reporting may differ."
    ]

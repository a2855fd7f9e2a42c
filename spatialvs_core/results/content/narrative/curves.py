"""A curved effect in words."""

import numpy as np
import pandas as pd

from ... import style
from ...privacy.release import Region, Release
from ..effects import LIMITS, ratio_text

_USUAL, _FEWEST_POINTS = [0.025, 0.975], 10
_AS_THE_MEDIAN = 0.02
_LOPSIDED = 0.8  # The share of a curve's whole change that, in one half of its range, is worth a mention.


def curve_text(release: Release, region: Region, covariate: str) -> str:
    """Describe a curve: its shape over the usual values, and its rate ratio at their ends and at any turn."""
    curve, words = region.fit.curves, release.words(covariate)
    curve = curve[curve["covariate"] == covariate].sort_values("value")
    usual = curve["value"].between(*release.covariates.loc[region.design.index, covariate].quantile(_USUAL))
    curve = (curve[usual] if usual.sum() >= _FEWEST_POINTS else curve).reset_index(drop=True)
    turns = _turns(curve)
    places = [0, *turns, len(curve) - 1]
    logs = curve["estimate"].to_numpy(dtype=float)

    def at(place: int) -> str:
        return f"{style.short_number(curve.at[place, 'value'])}{'' if words.unit == '%' else ' '}{words.unit}".strip()

    moves = ["rises" if change > 0 else "falls" for change in np.diff(logs[places])]
    if turns:
        legs = [f"{move} until about {at(place)}" for move, place in zip(moves, turns, strict=False)]
        shape = f"{', '.join(legs)} and then {moves[-1]}"
    else:
        middle = np.interp(curve["value"].iloc[[0, -1]].mean(), curve["value"].astype(float), logs)
        early = (middle - logs[0]) / ((logs[-1] - logs[0]) or np.nan)
        margin = (curve["upper"] - curve["lower"]).iloc[[0, -1]].mean() / 2
        clearly_bent = abs(logs[0] + logs[-1] - 2 * middle) > margin
        shape = moves[0]
        if clearly_bent and abs(early - 0.5) > _LOPSIDED - 0.5:
            shape += f", mostly at {'low' if early > 0.5 else 'high'} values"
    ratios = [
        f"{ratio_text(*np.exp(curve.loc[place, LIMITS].astype(float)))} at {at(place)}"
        for place in places
        if place not in turns or abs(logs[place]) > _AS_THE_MEDIAN
    ]
    return f"a curve. The rate {shape}. Against the median value it is {style.listed(ratios)}."


def _turns(curve: pd.DataFrame) -> list[int]:
    """Peaks and troughs that stand clear of the band, so that a wobble is not told as a turn."""
    logs = curve["estimate"].to_numpy(dtype=float)
    margins = (curve["upper"] - curve["lower"]).to_numpy(dtype=float) / 2
    last = len(logs) - 1
    places = [0, *(np.flatnonzero(np.diff(np.sign(np.diff(logs)))) + 1).tolist(), last]
    while len(places) > 2:
        clearance = np.abs(np.diff(logs[places])) - np.maximum(margins[places[1:]], margins[places[:-1]])
        if clearance.min() > 0:
            break
        leg = int(clearance.argmin())
        places = [place for place in places if place in (0, last) or place not in places[leg : leg + 2]]
    return places[1:-1]

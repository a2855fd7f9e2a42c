"""Where the risk is high, and where it is rising."""

import numpy as np
import pandas as pd

from ... import style
from ...privacy.figures import TRENDS
from ...privacy.release import Region, Release
from ..effects import LIMITS, level_text, ratio_text

_RISKS = ["relative_risk", "relative_risk_lower", "relative_risk_upper"]
_NAMED = 3
# The leading areas lie in one direction if most are that side of the middle, typically by this part of the
# interquartile range.
_LEADING, _AGREEING, _AWAY = 0.1, 0.75, 0.2


def trend_sentences(release: Release, region: Region) -> list[str]:
    """The overall trend, how many areas surely share it, and where the rate rises fastest."""
    if region.fit.overall_trend is None:
        return []
    ratio, lower, upper = np.exp(region.fit.overall_trend)
    each = f"a {release.time.unit}"
    figures = f"rate ratio {ratio_text(ratio, lower, upper)}"
    over = f" over {release.time.span}" * bool(release.time.span)
    if lower > 1 or upper < 1:
        change = f"{'rose' if ratio > 1 else 'fell'} by {style.brief(abs(ratio - 1) * 100, 2)}%"
        sentences = [f"Overall the rate {change} {each}{over}: {figures}."]
    else:
        sentences = [f"Overall the rate shows no clear trend{over}: {figures} {each}."]

    everywhere = release.areas.loc[region.design.index]
    areas = everywhere.dropna(subset=TRENDS)
    if areas.empty:
        return sentences
    rising, falling = int((areas["trend_lower"] > 1).sum()), int((areas["trend_upper"] < 1).sum())
    sentences.append(
        f"It is surely rising in {_count(rising)} of {len(areas):,} areas{_shown(areas, everywhere)}, and surely "
        f"falling in {_count(falling)}."
    )
    # Some area always comes first; it is named only if it is clearly ahead of the whole.
    ahead = areas[areas["trend_lower"] > max(ratio, 1)].sort_values("trend", ascending=False)
    if len(ahead):
        sentences.append(
            f"It rises fastest in {_leaders(release, ahead, everywhere, TRENDS, f'times {each}')}."
        )
    elif rising:
        sentences.append("No area rises clearly faster than the whole.")
    return sentences


def risk_sentences(release: Release, region: Region) -> list[str]:
    """What the smoothed map shows."""
    everywhere = release.areas.loc[region.design.index]
    areas = everywhere.dropna(subset=_RISKS)
    if areas.empty:
        return []
    above = areas[areas["relative_risk_lower"] > 1].sort_values("relative_risk", ascending=False)
    below = int((areas["relative_risk_upper"] < 1).sum())
    sentences = [
        f"The smoothed risk is clearly above what is expected in {_count(len(above))} of {len(areas):,} "
        f"areas{_shown(areas, everywhere)}, and clearly below it in {_count(below)}, by "
        f"{level_text(region.fit)} intervals."
    ]
    if len(above):
        sentences.append(
            f"It is highest in {_leaders(release, above, everywhere, _RISKS, 'times the expected')}."
        )
    return sentences


def group_sentences(region: Region) -> list[str]:
    ratios = np.exp(region.fit.group_effects[LIMITS].astype(float)).sort_values("estimate")
    if ratios.empty:
        return []
    apart = {"higher": ratios[ratios["lower"] > 1].iloc[::-1], "lower": ratios[ratios["upper"] < 1]}
    parts = []
    for word, groups in apart.items():
        names = [f"{name} at {ratio_text(*row)}" for name, *row in groups.head(_NAMED).itertuples()]
        names += [f"{len(groups) - _NAMED:,} more"] * (len(groups) > _NAMED)
        parts += [f"{word} in {style.listed(names)}"] * bool(names)
    if not parts:
        return [f"None of the {len(ratios):,} groups clearly differs from the others, all else allowed for."]
    return [
        f"Among the groups, all else allowed for, the rate is {'; and '.join(parts)}. Reporting may differ."
    ]


def _count(areas: int) -> str:
    return f"{areas:,}" if areas else "none"


def _shown(areas: pd.DataFrame, everywhere: pd.DataFrame) -> str:
    return " with a figure to show" * (len(areas) < len(everywhere))


def _leaders(
    release: Release, ranked: pd.DataFrame, everywhere: pd.DataFrame, columns: list[str], unit: str
) -> str:
    """Such as "the south-west, led by Floyd at 1.33 (1.25 to 1.41) times a year"."""
    first, *others = (
        f"{_title(release, area)} at {ratio_text(*area[columns])}"
        for _, area in ranked.head(_NAMED).iterrows()
    )
    # Names such as "Tract 104, Ashby County" hold commas.
    names = f"{first} {unit}" + f"; then {' and '.join(others)}" * bool(others)
    leading = ranked.head(max(round(_LEADING * len(everywhere)), _NAMED))
    # Plain planar coordinates need not have north at the top.
    direction = _direction(leading, everywhere) if release.areas.crs and len(leading) >= _NAMED else ""
    return f"the {direction}, led by " * bool(direction) + names


def _direction(some: pd.DataFrame, everywhere: pd.DataFrame) -> str:
    words = []
    for axis, (less, more) in {"y": ("south", "north"), "x": ("west", "east")}.items():
        # Quartiles, which a few far islands do not move.
        low, centre, high = everywhere[axis].quantile([0.25, 0.5, 0.75])
        away = some[axis] - centre
        if abs(away.median()) > _AWAY * (high - low) and (away * away.median() > 0).mean() >= _AGREEING:
            words.append(more if away.median() > 0 else less)
    return "-".join(words)


def _title(release: Release, area: pd.Series) -> str:
    """With its code only where the name does not tell it from the others."""
    code, name = area["id"], area["name"]
    if not isinstance(name, str) or name in ("", code):
        return f"area {code}"
    return name if (release.areas["name"] == name).sum() == 1 else f"{name} ({code})"

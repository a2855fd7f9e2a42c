"""Which of the rules of `join.respelling` explain a table's keys.

Each is taken only where it explains most of the keys that it touches, so that a chance likeness joins nothing.
"""

import pandas as pd

from ...join.respelling import ENDING, MOST, RULES, Attempt, matches_of


def find_respellings(
    keys: pd.Series, areas: pd.Series, found: pd.Series, case_list: bool, curtailed: bool
) -> tuple[pd.Series, tuple[str, ...]]:
    """`found` with more of the distinct `keys` matched, and the rules that did it.

    `curtailed` keys may lack the beginning that all the areas' codes share.
    """
    used = []
    for name, rule in RULES.items():
        left = keys[found.isna()]
        if left.empty or areas.empty or (not case_list and found.nunique() == len(areas)):
            break
        attempts = rule(left, keys, areas, case_list) if curtailed or name != ENDING else ()
        convincing = {
            f"{name} {number}": hits
            for number, attempt in enumerate(attempts, 1)
            if len(hits := matches_of(attempt, areas, found, case_list))
            and _convinces(attempt, hits, areas, found)
        }
        if convincing:
            used.append(max(convincing, key=lambda it: len(convincing[it])))
            found = found.fillna(convincing[used[-1]])
    return found, tuple(used)


def _convinces(attempt: Attempt, hits: pd.Series, areas: pd.Series, found: pd.Series) -> bool:
    if attempt.share:
        return len(hits) >= attempt.share * len(found) or (
            attempt.share <= MOST and len(hits) >= MOST * len(areas)
        )
    return len(hits) >= MOST * attempt.keys.count() or hits.nunique() >= MOST * len(areas)

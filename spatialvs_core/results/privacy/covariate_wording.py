"""How each covariate is spoken of."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from ...model import Fit
from ...settings import Settings, Words
from ...study import Study
from .. import style

_PLURAL = re.compile(r"^(.*?\b(?:point|year|day|dollar|degree|met(?:re|er)|mile|hectare|unit))s\b")


@dataclass(frozen=True)
class Wording:
    """A covariate's `label` (its name, if it has no other), its `unit` ("" if unknown) and the `step` to report."""

    label: str
    unit: str = ""
    step: float = 1.0

    @property
    def per_step(self) -> str:
        """The step in words, such as "per 10 percentage points"."""
        unit = "percentage points" if self.unit in ("%", "percent") else self.unit or "units"
        if self.step != 1:
            return f"per {style.short_number(self.step, 6)} {unit}"
        singular, changed = _PLURAL.subn(r"\1", unit)
        return f"per {singular}" if changed else f"per 1 {unit}"

    @property
    def with_unit(self) -> str:
        """The label with its unit in brackets, as for an axis."""
        return f"{self.label} ({self.unit})" if self.unit and self.unit not in self.label else self.label


def wordings(study: Study, settings: Settings, fits: Iterable[Fit]) -> dict[str, Wording]:
    """Each covariate's wording: the user's, or else the files', or else its name and a round step near one SD."""
    terms = pd.concat(fit.terms for fit in fits)
    given = {name: settings.words.get(name, Words()) for name in study.covariates}
    labels = {name: words.label or study.labels.get(name) or name for name, words in given.items()}
    uses, found = Counter(labels.values()), {}
    for name, words in given.items():
        label = (
            labels[name] if uses[labels[name]] == 1 or labels[name] == name else f"{labels[name]} ({name})"
        )
        spreads = terms.loc[terms.index == name, "sd"]
        step = 10.0 ** round(math.log10(spreads.median())) if len(spreads) else 1.0
        found[name] = Wording(label, words.unit or study.units.get(name, ""), words.step or step)
    return found


def worded_terms(terms: pd.DataFrame, words: dict[str, Wording]) -> pd.DataFrame:
    """`Fit.terms` with each term's `label`, `unit`, `step` and `per_step`."""
    own = [words[name] for name in terms["covariate"]]
    # A term's name is its covariate's, followed by any category or bend.
    tails = [term.removeprefix(name) for term, name in terms["covariate"].items()]
    return terms.assign(
        label=pd.array([each.label + tail for each, tail in zip(own, tails, strict=True)], "str"),
        unit=[each.unit for each in own],
        step=pd.Series([each.step for each in own], terms.index, float),
        per_step=[each.per_step for each in own],
    )

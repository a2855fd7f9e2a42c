"""What a derivation gives: columns with their descriptions, and what the user should know of them."""

import re
from dataclasses import dataclass, field
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from ...notices import Notices
from ..errors import counted, listed
from ..read.described import Described

COVERAGE = "coverage_pct"
LOW_COVERAGE = 95
FEW_CELLS = 10


@dataclass(frozen=True)
class DerivedColumn:
    """A value for each area. One that is no `covariate`, such as coverage, only tells how to judge the others."""

    name: str
    values: np.ndarray
    about: Described
    covariate: bool = True


@dataclass
class Derived:
    columns: list[DerivedColumn] = field(default_factory=list)
    notices: Notices = field(default_factory=Notices)

    def warn(self, ids: pd.Series, which: np.ndarray, sentence: str) -> str:
        """Warn of some areas, which `sentence` calls {areas}. Returns it without their names, for the methods."""
        if not which.any():
            return ""
        plain = sentence.replace("{areas}", counted(int(which.sum()), "area"))
        self.notices.warn("derived-areas", plain, f"See {listed(ids[which], 3)}.")
        return f" {plain}"

    def report_coverage(
        self, name: str, stem: str, ids: pd.Series, share: np.ndarray, cells: np.ndarray
    ) -> str:
        """Report the `share` of each area that the raster `name` has values for. Returns words for the methods."""
        percent = 100 * share
        about = Described(f"Share of the area with a value in {name}", "%", "")
        self.columns.append(DerivedColumn(f"{stem}_{COVERAGE}", percent, about, covariate=False))
        self.warn(
            ids,
            (cells > 0) & (cells < FEW_CELLS),
            f"For {{areas}}, the values rest on fewer than {FEW_CELLS} cells of {name}, and are rough.",
        )
        return self.warn(
            ids,
            share == 0,
            f"{name} has no data for {{areas}}, whose values are blank; an analysis leaves such areas out.",
        ) + self.warn(
            ids,
            (percent > 0) & (percent < LOW_COVERAGE),
            f"{name} covers less than {LOW_COVERAGE}% of {{areas}}, whose values describe the covered part.",
        )


def stem_of(name: str) -> str:
    """A file's name as the start of a column's."""
    return snake(PurePosixPath(name).stem) or "map"


def snake(text: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", text.casefold()))


def ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """NaN where the whole is nothing."""
    return part / np.where(whole > 0, whole, np.nan)

"""What a derivation gives: columns with their descriptions, and what the user should know of them."""

import re
from dataclasses import dataclass, field
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from ...notices import Notices
from ..errors import counted, listed
from ..read.descriptions import Described

COVERAGE = "coverage_pct"
LOW_COVERAGE = 95
FEW_CELLS = 10


@dataclass(frozen=True)
class DerivedColumn:
    """A derived value for each area, with its description.

    A column that is not a `covariate`, such as coverage, only helps to judge the others.
    """

    name: str
    values: np.ndarray
    about: Described
    covariate: bool = True


@dataclass
class Derived:
    """The columns that were derived, and the notices about them."""

    columns: list[DerivedColumn] = field(default_factory=list)
    notices: Notices = field(default_factory=Notices)

    def warn(self, ids: pd.Series, which: np.ndarray, sentence: str) -> str:
        """Warn of the areas flagged in `which`, if any. `sentence` has {areas} where their number goes.

        Returns the sentence without the areas' names, for the report's methods.
        """
        if not which.any():
            return ""
        plain = sentence.replace("{areas}", counted(int(which.sum()), "area"))
        self.notices.warn("derived-areas", plain, f"See {listed(ids[which], 3)}.")
        return f" {plain}"

    def report_coverage(
        self, name: str, stem: str, ids: pd.Series, share: np.ndarray, cells: np.ndarray
    ) -> str:
        """Add a column of the `share` of each area that the raster `name` covers, and warn where it is low.

        Returns sentences for the report's methods.
        """
        percent = 100 * share
        about = Described(f"Share of the area with a value in {name}", "%", "")
        self.columns.append(DerivedColumn(f"{stem}_{COVERAGE}", percent, about, covariate=False))
        self.warn(
            ids,
            (cells > 0) & (cells < FEW_CELLS),
            f"For {{areas}}, the values rest on fewer than {FEW_CELLS} cells of {name}, and are rough.",
        )
        uncovered = self.warn(
            ids,
            share == 0,
            f"{name} has no data for {{areas}}, whose values are blank; an analysis leaves such areas out.",
        )
        partly_covered = self.warn(
            ids,
            (percent > 0) & (percent < LOW_COVERAGE),
            f"{name} covers less than {LOW_COVERAGE}% of {{areas}}, whose values describe the covered part.",
        )
        return uncovered + partly_covered


def stem_of(name: str) -> str:
    """A file's name as the start of a column's."""
    return snake(PurePosixPath(name).stem) or "map"


def snake(text: str) -> str:
    """Text in lower case, with underscores between its words."""
    return "_".join(re.findall(r"[^\W_]+", text.casefold()))


def ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """`part` divided by `whole`; NaN where the whole is not above zero."""
    return part / np.where(whole > 0, whole, np.nan)

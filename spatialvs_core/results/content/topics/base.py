"""What a topic of the answer is made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from ...privacy.release import Release
from ..firmness import FirmnessVerdict
from ..narrative import Answer
from ..region_comparison import RegionComparison


@dataclass(frozen=True)
class FactorLink:
    """One factor's link with the disease. `direction` is as in `narrative.findings.Finding`."""

    region: str
    label: str
    direction: str
    text: str
    verdict: FirmnessVerdict
    by_quartiles: bool


@dataclass(frozen=True)
class Topic:
    """The answer to one question. It comes first if its `key` is the question that the user asked."""

    key: str
    heading: str
    sentences: list[str]
    links: tuple[FactorLink, ...] = ()
    closing: str = ""


@dataclass(frozen=True)
class Headline:
    """One paragraph under a title. The console prints it without the title."""

    title: str
    text: str


Block: TypeAlias = Topic | Answer | RegionComparison | Headline | pd.DataFrame


@dataclass(frozen=True)
class TopicWriter:
    """The functions that put one subject into words. Each returns an empty list if a run has nothing to say on it.

    Attributes
    ----------
    plain
        For a reader with no statistics: the dashboard's Answer, the brief and the atlas.
    detailed
        For an analyst: the report and a notebook. Without it they have `plain`.
    printed
        For the console and the workbook. Without it they have what the report has.
    """

    key: str
    plain: Callable[[Release], Sequence[Topic]]
    detailed: Callable[[Release], Sequence[Block]] | None = None
    printed: Callable[[Release], Sequence[Block]] | None = None

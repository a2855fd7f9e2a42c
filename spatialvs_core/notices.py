"""What a reader must be told beside the numbers. Code goes by a notice's `code`, never by its words."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any, Literal, Self

# A note says what was done, and a warning what may bias the result. Advice is a warning that a new run can mend.
Severity = Literal["note", "warning", "advice"]


@dataclass(frozen=True)
class Notice:
    """One thing to tell. Its `text` never holds a count of cases, which small-count protection could not find there.

    Attributes
    ----------
    code : str
        Names the kind of notice, such as "running-totals".
    text, remedy : str
        What was found, and what the user can do about it.
    region, covariates, areas
        What it concerns, if not the whole study. Each area is a pair of its id and its name.
    detail : str
        A sentence that protection leaves out, such as one with a row's number, which in a case list counts cases.
    counts : tuple of float
        The least and the greatest of the counts that gave rise to it. If both are withheld, so is the notice.
    """

    code: str
    severity: Severity
    text: str
    remedy: str = ""
    region: str = ""
    covariates: tuple[str, ...] = ()
    areas: tuple[tuple[str, str], ...] = ()
    detail: str = ""
    counts: tuple[float, ...] = ()

    @property
    def sentence(self) -> str:
        """All of it, as it is shown."""
        region = f"Region {self.region}:" if self.region else ""
        areas = f"Areas: {'; '.join(name for _, name in self.areas)}." if self.areas else ""
        return " ".join(filter(None, [region, self.text, self.detail, self.remedy, areas]))

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        """The notice that `dataclasses.asdict` was taken of, after JSON made lists of its tuples."""
        areas = tuple((id_, name) for id_, name in stored["areas"])
        lists = {name: tuple(stored[name]) for name in ("covariates", "counts")}
        parts: dict[str, Any] = stored | lists | {"areas": areas}
        return cls(**parts)


def warning(code: str, text: str, remedy: str = "", covariates: Iterable[str] = ()) -> Notice:
    return Notice(code, "warning", text, remedy, covariates=tuple(covariates))


def notes_among(notices: Iterable[Notice]) -> list[str]:
    """The sentences of the notes."""
    return [notice.sentence for notice in notices if notice.severity == "note"]


def warnings_among(notices: Iterable[Notice]) -> list[str]:
    """The sentences of the warnings and the advice."""
    return [notice.sentence for notice in notices if notice.severity != "note"]


class Notices(list[Notice]):
    """Notices that are being gathered."""

    def note(self, code: str, text: str, remedy: str = "", *, detail: str = "") -> None:
        self.append(Notice(code, "note", text, remedy, detail=detail))

    def warn(
        self, code: str, text: str, remedy: str = "", *, detail: str = "", counts: Collection[float] = ()
    ) -> None:
        """`counts` are those of the areas and periods that gave rise to it, if it is about their cases."""
        ends = (float(min(counts)), float(max(counts))) if len(counts) else ()
        self.append(Notice(code, "warning", text, remedy, detail=detail, counts=ends))

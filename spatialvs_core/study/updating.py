"""Adding the latest periods to a study over time: the settings that result, and the study."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from .coming_periods import extend_axis
from .continuation import check_continuation
from .data_settings import DataSettings
from .errors import InputError, Question
from .labels.calendar import Period, span_text
from .labels.periods import read_typed
from .load import load_study
from .read.files import Files, input_file
from .study import Study


@dataclass(frozen=True, eq=False)
class Update:
    """The result of adding files to a study.

    `added` are the files that it did not have already. The notices of `study` say what they changed.
    """

    data: DataSettings
    study: Study
    added: tuple[str, ...]


def unused_file_name(name: str, taken: Collection[str]) -> str:
    """A name for a file that is not among those `taken`: its own, or else that with a number.

    A scheduler's file has the same name every week.
    """
    stem, dot, endings = name.partition(".") if name.endswith(".gz") else name.rpartition(".")
    stem, endings = (stem, dot + endings) if stem else (name, "")
    taken, copy = {it.casefold() for it in taken}, 1
    while name.casefold() in taken:
        copy += 1
        name = f"{stem}-{copy}{endings}"
    return name


def add_tables(data: DataSettings, files: Files, names: Sequence[str]) -> Update:
    """Add some of `files` to the study that `data` describes. Raises InputError if they cannot continue it."""
    if not data.over_time:
        raise InputError(
            "Periods can be added only to a study over time, and this one sums them. Fit it with the periods kept "
            "apart (--over-time)."
        )
    before = load_study(data, files)
    known, new = {file.sha256 for file in before.inputs}, []
    for name in names:
        if (checksum := input_file(name, files).sha256) not in known:
            known.add(checksum)
            new.append(name)
    if not new:
        return Update(data, before, ())
    assert before.reading is not None
    # The unit of a list is otherwise a guess from its length, which would change as it grows.
    unit = data.period_unit or (None if before.reading.time.order else before.reading.time.unit)
    # Weekly copies of a whole series would otherwise pile up.
    superseded = before.reading.additions.superseded if before.reading.additions else ()
    still_used = [name for name in data.additions if name not in superseded]
    longer = data.but(additions=(*still_used, *new), period_unit=unit, last_period=None, span=None)
    what = " and ".join(new)
    try:
        after = load_study(longer, files)
    except Question as question:  # It names the study's own table, of which the new rows are now a part.
        question.prompt = f"With {what} added: {question.prompt}"
        raise
    if data.span:
        longer = longer.but(span=_longer_span(data.span, before, after))
        after = load_study(longer, files)
    notices = check_continuation(before, after, what, longer)
    if data.last_period:
        notices.warn(
            "end-moved",
            f"The study ended with {data.last_period} by your choice. That limit was lifted so as not to cut off "
            f"{what}, and it now ends with {after.time.labels[-1]}.",
        )
    return Update(longer, replace(after, notices=(*notices, *after.notices)), tuple(new))


def _longer_span(span: str, before: Study, after: Study) -> str:
    """The span from its own start to the end of the new last period."""
    assert before.reading is not None
    old_span = read_typed(span, "a span", before.reading.time.styles["cases"])
    if after.time.starts:
        end = date.fromisoformat(extend_axis(after.time, 1).starts[-1])
    else:
        end = old_span.end + timedelta(round(before.time.days[-1] * (len(after.time) - len(before.time))))
    return span_text(Period(old_span.start, max(old_span.end, end)))

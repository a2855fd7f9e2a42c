"""How the files were read, in words: a sentence to confirm, each decision, the balance, and a worked area."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...study.balance import USED, WorkedArea, WorkedMeasure
from ...study.errors import counted, listed, quoted
from ...study.labels.periods import split_period
from ...study.reading import Columns, Counting, Format, Join, Layout, Levels, Origin, Reading
from ...study.reshaping import describe_layout, describe_source_of_cases
from ...study.time_axis import TimeAxis
from .. import style
from ..privacy.area_estimates import RATE_PER
from ..privacy.data_summary import DataSummary
from ..privacy.withholding import WITHHELD, Total

ORIGINS = {"user": "You", "file": "The file", "arithmetic": "Arithmetic", "guess": "A guess"}
MEASURES = {"cases": "Cases", "population": "People", "expected": "Expected"}
FIRST_CELLS = 4
_RUNNING = {"yes": "running totals", "yearly": "running totals that start again each year"}
_ABSENT = {"zero": "has no cases", "exclude": "is left out", "suppressed": "has a suppressed count"}


@dataclass(frozen=True)
class SentencePart:
    """One part of the sentence: its "cases", "people", "areas", "time" or "rate". `lead` is the words before it."""

    key: str
    lead: str
    text: str
    guessed: bool = False


def sentence_parts(data_summary: DataSummary) -> list[SentencePart]:
    """The parts of `sentence`, which the Data page lets the user change one by one."""
    reading, time = data_summary.reading, data_summary.time
    layouts = reading.layouts if reading else ()
    guessed = {
        role
        for it in layouts
        for role in MEASURES
        if (entry := getattr(it, role)) and entry.origin == "guess"
    }
    joins_guessed = bool(reading and any(join.origin == "guess" for join in reading.joins.tables))
    source = f" (from {_source_of_cases(reading, time)})" if reading else ""
    parts = [SentencePart("cases", "", f"{data_summary.cases} cases{source}", "cases" in guessed)]
    if data_summary.population:
        parts.append(
            SentencePart(
                "people", " among ", f"{_rough(data_summary.population)} people", "population" in guessed
            )
        )
    else:
        parts.append(SentencePart("people", " against ", "expected counts", "expected" in guessed))
    parts.append(
        SentencePart("areas", ", in ", f"{data_summary.areas:,} {data_summary.kind_of_area}", joins_guessed)
    )
    parts.append(SentencePart("time", " over ", _duration(time), bool(time.likely_span)))
    if data_summary.population:
        people, when = (
            (data_summary.person_years, "a year")
            if data_summary.person_years
            else (data_summary.population, "in that time")
        )
        rates = dict.fromkeys(
            style.number(RATE_PER * it / people, 3)
            for it in (data_summary.cases.low, data_summary.cases.high)
        )
        parts.append(SentencePart("rate", ": ", f"{' to '.join(rates)} per {RATE_PER:,} {when}"))
    return parts


def sentence(data_summary: DataSummary) -> str:
    """How the files were read, such as "20,225 cases (from 23 columns, one a year) among 8.1 million people..."."""
    return "".join(part.lead + part.text for part in sentence_parts(data_summary)) + "."


def unsure_text(data_summary: DataSummary) -> str:
    """What in the sentence is only a guess, and what that costs; "" if nothing is."""
    names = {
        "cases": "the column of cases",
        "people": "the column of people",
        "areas": "the key of the areas",
    }
    guessed = [names[part.key] for part in sentence_parts(data_summary) if part.guessed and part.key in names]
    said = [f"Guessed, and not confirmed: {style.listed(guessed)}."] if guessed else []
    if data_summary.population and not data_summary.person_years:
        doubt = "is a guess" if data_summary.time.likely_span else "is not known"
        said.append(f"The time that the cases cover {doubt}, so no rate is given for a year.")
    return " ".join(said)


def _source_of_cases(reading: Reading, time: TimeAxis) -> str:
    layouts = [layout for layout in reading.layouts if layout.cases]
    entries = [layout.cases for layout in layouts if layout.cases]
    names = [name for entry in entries for name in entry.names]
    table = layouts[0].table
    reshaped = "" if table is None else describe_source_of_cases(reading.formats[table])
    each = f"a {time.unit}" if reading.time.unit is None or reading.time.order else "a period"
    if not names:
        return "a list, one a row"
    if reshaped:
        return reshaped
    if len(names) > 1:
        dated = entries[0].numbered or len({split_period(name)[0] for name in names} - {""}) == len(names)
        return f"{len(names):,} columns, one {each}" if dated else f"{len(names):,} columns added up"
    if any(entry.running.value != "no" for entry in reading.counting):
        return f"the running totals in {quoted(names[0])}"
    return f"the column {quoted(names[0])}"


def _rough(people: float) -> str:
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if people >= size:
            return f"{people / size:,.1f} {word}"
    return f"{people:,.0f}"


def _duration(time: TimeAxis) -> str:
    if time.over_time:
        return counted(len(time), time.unit)
    if (years := time.span_years) is None:
        return f"what seems to be {time.likely_span}" if time.likely_span else "a time that is not known"
    days = sum(time.days) or years * 365
    if np.isclose(years, round(years), atol=0.004) and years > 0.5:
        return counted(round(years), "year")
    if time.unit == "week" and days % 7 == 0:
        return counted(round(days / 7), "week")
    if days < 85:
        return counted(round(days), "day")
    return counted(round(12 * years), "month") if years < 3 else f"{years:.1f} years"


def decisions(data_summary: DataSummary) -> pd.DataFrame:
    """Each entry of the Reading in words, and who decided it."""
    rows = [] if data_summary.reading is None else list(_decisions(data_summary.reading, data_summary.time))
    table = pd.DataFrame(rows, columns=["File", "How it is read", "Decided by"])
    return table.assign(**{"Decided by": table["Decided by"].map(ORIGINS)})


def _decisions(reading: Reading, time: TimeAxis) -> Iterator[tuple[str, str, Origin]]:
    for layout in reading.layouts:
        found: list[tuple[str, Origin]] = []
        if layout.table is not None:
            found += _of_format(reading.formats[layout.table])
        if join := reading.join_of(layout.table):
            found.append((_of_join(join), join.origin))
        added = (
            [it.format.file for it in reading.additions.files if layout.table in it.tables]
            if reading.additions
            else []
        )
        if added:
            found.append((f"Continued by {listed(added[::-1], 3)}, each for the periods that it has", "user"))
        found += _of_layout(layout)
        for entry in (it for it in reading.people if it.table == layout.table):
            if over := listed(entry.once_over) or ("an area's rows" if entry.once_in_duplicates else ""):
                found.append((f"The people count once over {over}", entry.origin))
        for counting in (it for it in reading.counting if it.table == layout.table):
            found += _of_counting(counting, layout)
            found += [
                (f"{quoted(it.cases)} has the population's groups of {quoted(it.people)}", it.origin)
                for it in reading.strata
            ]
            if span := time.span or time.likely_span:
                weeks = f", in {time.calendar.upper()} weeks" if time.calendar else ""
                found.append((f"The cases cover {span}{weeks}", reading.time.origin))
        yield from ((layout.file, text, origin) for text, origin in found)


def _of_format(entry: Format) -> Iterator[tuple[str, Origin]]:
    if entry.encoding and not entry.encoding.startswith("utf"):
        yield f"The text is in {entry.encoding}", entry.origin
    if layout := describe_layout(entry):
        yield layout, "arithmetic"


def _of_join(join: Join) -> str:
    if join.coordinates:
        return f"Rows are placed by {listed(join.coordinates)}"
    ours, theirs = (" + ".join(map(quoted, key)) for key in (join.key, join.areas_key))
    return f"{ours} names the area, as {theirs} of the boundaries"


def _of_layout(layout: Layout) -> Iterator[tuple[str, Origin]]:
    for role, label in MEASURES.items():
        entry: Columns | None = getattr(layout, role)
        if entry:
            yield f"{label}: {listed(entry.names, 3) or 'one for each row'}", entry.origin
        if entry and entry.skipped:
            yield f"Skipped as totals: the columns {listed(entry.skipped, 3)}", "arithmetic"
    yield from ((_of_levels(entry), entry.origin) for entry in layout.levels)
    if layout.dates:
        yield f"{quoted(layout.dates.value)} gives the period", layout.dates.origin
    if layout.totals:
        keys = (
            f", such as those of {listed([key for key in layout.totals.keys if key][:2])}"
            if any(layout.totals.keys)
            else ""
        )
        yield f"Rows that total other rows are skipped{keys}", layout.totals.origin


def _of_levels(entry: Levels) -> str:
    part = "period" if entry.part in ("whole", "other", "implied") else entry.part
    done = {"period": f"gives the {part}", "age": "gives ages, which are added up", "stratum": "is added up"}
    skipped = f"; {listed(entry.skipped, 3)} is skipped as a total" if entry.skipped else ""
    return f"{quoted(entry.column)} {done.get(entry.kind, 'tells rows apart')}{skipped}"


def _of_counting(entry: Counting, layout: Layout) -> Iterator[tuple[str, Origin]]:
    if entry.running.value != "no":
        yield f"The counts are {_RUNNING[entry.running.value]}", entry.running.origin
    if entry.dashes.origin != "file":
        yield f"A dash is {entry.dashes.value}", entry.dashes.origin
    nothing_absent = (entry.absent.value, entry.absent.origin) == ("exclude", "arithmetic")
    if layout.cases and layout.cases.names and not nothing_absent:
        yield f"An area or period without a row {_ABSENT[entry.absent.value]}", entry.absent.origin


def shown_balance(data_summary: DataSummary) -> pd.DataFrame:
    """The balance as text, with what each file has in all above where it went."""
    rows = []
    for (file, measure), lines in data_summary.balance.groupby(["file", "measure"], sort=False):
        rows.append((file, MEASURES[measure], "In the file", _amount(lines["amount"].sum(skipna=False))))
        rows += [
            ("", "", line[0].upper() + line[1:], _amount(it))
            for line, it in lines[["line", "amount"]].to_numpy()
        ]
    return pd.DataFrame(rows, columns=["File", "Of", "Where they went", "Amount"])


def _amount(amount: float) -> str:
    amount = amount if np.isnan(amount) or abs(amount) < 10_000 else round(amount)
    return WITHHELD if np.isnan(amount) else str(Total(amount, amount))


@dataclass(frozen=True)
class WorkedStep:
    """One measure of the worked area: how its figure came about, and the first of the cells that it came from."""

    text: str
    cells: pd.DataFrame


def worked_through(worked: WorkedArea, area: pd.Series) -> list[WorkedStep]:
    """How one area's cases and people came from the cells. These are raw counts: not for a protected study."""
    return [
        WorkedStep(_working_text(measure, area), _first_cells(measure.cells)) for measure in worked.measures
    ]


def worked_title(area: pd.Series) -> str:
    return area["id"] if area["name"] in ("", area["id"]) else f"{area['name']} ({area['id']})"


def _working_text(worked: WorkedMeasure, area: pd.Series) -> str:
    if worked.measure == "cases":
        figure = f"{Total(area['cases'], area['cases_upper'])} cases"
    else:
        figure = (
            f"{area['population']:,.0f} people"
            if worked.measure == "population"
            else f"{style.short_number(area['expected'], 4)} expected"
        )
    if worked.cells.empty:
        return (
            f"{figure}: {counted(worked.used, 'row')} of the list."
            if worked.used
            else f"{figure}: it has no row."
        )
    if worked.measure == "population" and worked.periods > 1:
        return f"{figure}: its mean over the periods of the cases."
    skipped = len(worked.cells) - int((worked.cells["line"] == USED).sum())
    rest = f", with {skipped:,} more not added" if skipped else ""
    return f"{figure}: {'one cell' if worked.used == 1 else f'from {worked.used:,} cells'}{rest}."


def _first_cells(cells: pd.DataFrame) -> pd.DataFrame:
    """A few of an area's cells to show: the first, the last, and one of each line of the balance."""
    cells = cells.reset_index(drop=True)
    kept = (cells.index < FIRST_CELLS - 2) | ~cells["line"].duplicated() | (cells.index == len(cells) - 1)
    shown = cells if len(cells) <= FIRST_CELLS + 1 else cells[kept]
    table = pd.DataFrame(
        {
            "File": shown["file"].mask(shown["file"] == shown["file"].shift(), ""),
            "Row": shown["row"].astype("str"),
            "Cell": shown["what"],
            "Says": shown["value"],
            "Is": shown["line"],
        }
    )
    if len(shown) < len(cells):
        table.loc[len(cells) - 1.5] = ["", "", f"… {len(cells) - len(shown):,} more", "", ""]
    return table.sort_index()

"""Which columns may hold the cases, the population or expected counts, going by their names."""

import re

from ..errors import Question
from ..join.columns import SourceColumn
from ..join.sources import Source, Sources
from ..labels.periods import split_period
from ..read.numbers import mostly_numbers
from ..read.table import plain, words

_CASES = r"cases?|deaths?|casos?|casi|cas|f[aä]lle|fallecidos|[oó]bitos|d[ée]c[eè]s|defunciones"
# Each list runs from the surest pattern to the least sure, and matches a whole name as `words` gives it.
CASES_NAMES = (
    rf"(total |all )?({_CASES})( count| total)?",
    rf"(.* )?({_CASES})( .*)?",
    r"(.* )?(counts?|observed|obs|events|cancer|sids?|admissions|visits)( \d+)?|n",
)
POPULATION_NAMES = (
    r"(total )?pop(ulation)?( total| tot)?|(e )?tot ?pop|poblaci[oó]n|popula[cç][aã]o|einwohner|popolazione",
    r"(.* )?(pop|population)( ?(estimate|est|size))?( \d{4}| \d)?",
    r"(births|bir|persons|people|residents|denominator|person years|at risk)( \d+)?",
)
EXPECTED_NAMES = (r"(.* )?expected( .*)?|c?exp",)
NOT_A_COUNT = re.compile(
    r"\b(rate|r ?deaths?|ratio|pct|percent|per|den|density|id|no|number|date|status|type|share)\b"
)
# A table that has these beside its deaths accounts for the change in a population.
COMPONENTS_OF_CHANGE = re.compile(r"\b(births|\w*mig|migration|natural ?(inc|chg|change)|npopchg)\b")
MAX_CHOICES = 12


def numeric_columns(sources: Sources) -> dict[str, SourceColumn]:
    """The columns that could be counted, under the names that the settings use."""
    return {
        name: (source, column)
        for name, (source, column) in sources.catalogue().items()
        if not source.spec.case_list
        and column not in source.key
        and mostly_numbers(source.table.cells[column])
    }


def named_like(numeric: dict[str, SourceColumn], patterns: tuple[str, ...]) -> list[list[str]]:
    """For each pattern, the columns whose names match it."""
    spelt = {name: words(column) for name, (_, column) in numeric.items()}
    counts = {
        name: text for name, text in spelt.items() if not NOT_A_COUNT.search(text.replace("number of", ""))
    }
    if patterns is not EXPECTED_NAMES:
        counts = {name: text for name, text in counts.items() if "expected" not in text}
    return [[name for name, text in counts.items() if re.fullmatch(pattern, text)] for pattern in patterns]


def is_demographic(source: Source) -> bool:
    """Whether a table is one of population estimates, whose deaths are not the study's cases."""
    return sum(bool(COMPONENTS_OF_CHANGE.search(words(column))) for column in source.table.columns) > 1


def case_candidates(sources: Sources) -> list[tuple[str, ...]]:
    """Each set of columns that may be the cases: one column, or one for each period."""
    numeric = {name: it for name, it in numeric_columns(sources).items() if not is_demographic(it[0])}
    people = {name for names in named_like(numeric, POPULATION_NAMES) for name in names}
    _, worded, vague = named_like(numeric, CASES_NAMES)
    turned = [name for name, (source, column) in numeric.items() if column in source.table.aliases.values()]
    bare = [name for name, (_, column) in numeric.items() if split_period(column) == (column, "")]
    families: dict[tuple[int, str], list[str]] = {}
    for name in (it for it in [*(worded or vague), *turned, *([] if worded else bare)] if it not in people):
        source, column = numeric[name]
        period, rest = split_period(column)
        families.setdefault((source.position or 0, f"{plain(rest)} #" if period else name), []).append(name)
    return [tuple(names) for names in families.values()]


def which_are_the_cases(sources: Sources) -> Question:
    """The question for settings that name no cases."""
    options = case_candidates(sources) or [(name,) for name in numeric_columns(sources)]
    choices = {
        names: names[0] if len(names) == 1 else f"{len(names)} columns, {names[0]} to {names[-1]}"
        for names in options[:MAX_CHOICES]
    }
    return Question(
        "Choose the column of cases, or say that a table is a list with one row a case. Which holds the cases?",
        "cases",
        choices,
        other="the name of another column",
    )

"""Whether two columns match by accident, as a rank matches the numbers of a layer's rows."""

import re

from ...errors import Question, listed
from ...join.keys import Key, Keys
from ...read.table import Table, words
from .links import NEARLY, Link

SHORT_DIGITS = 4
DENSE = 0.5
SOFTWARE_NAME = re.compile(r"(ogc |esri )?(object ?id|fid|oid|gid|row( ?id)?|index|unnamed|column)( \d+)?")


def refuse_accident(table: Table, layer: Table, best: Link, links: list[Link], chosen: bool) -> None:
    """Ask, unless something besides the numbers says that they name the same areas.

    `chosen` says that the user named the table's key, so only the boundaries' side is a guess.
    """
    if not _could_be_chance(best):
        return
    pairs = best.pairs()
    # Names or other codes that both files have pair the rows too, and either bear the numbers out or not.
    witnesses = [
        found.pairs()
        for found in links
        if found.own.columns != best.own.columns and found.size > 1 and not _could_be_chance(found)
    ]
    shares = [len(pairs & others) / min(len(pairs), len(others)) for others in witnesses]
    if any(share >= NEARLY for share in shares):
        return
    if chosen or (not witnesses and _named_alike(best, links)):
        return
    others = {found.own.columns: found.own for found in links}
    choices: dict[Key, str] = {
        columns: f"{','.join(columns)}, such as {listed(keys.distinct[:1])}"
        for columns, keys in sorted(others.items(), key=lambda item: item[0] == best.own.columns)
    }
    raise Question(
        f"The numbers in {best.own} of {table.name} also occur in {best.areas} of {layer.name}, but a rank, a "
        "row number or a measurement would match by accident, and put the values in the wrong areas. Which "
        f"column of {table.name} is the key of the area?",
        "tables.key",
        choices,
    )


def _could_be_chance(found: Link) -> bool:
    own, areas = found.own, found.areas
    if own.serial or (areas.serial and own.codes):
        return True
    if own.codes is None or own.named or found.same_name:
        return areas.serial and own.codes is None
    fewest = min(len(own.distinct), len(areas.distinct))
    return found.size < (NEARLY * len(areas.distinct) if _dense(areas) else fewest / 2)


def _dense(keys: Keys) -> bool:
    """Whether the codes are so short and close together that any small number is likely to be one."""
    if not keys.distinct.str.fullmatch(f"[0-9]{{1,{SHORT_DIGITS}}}").all():
        return False
    numbers = keys.distinct.astype(int)
    return bool(len(numbers) > DENSE * (numbers.max() - numbers.min() + 1))


def _named_alike(best: Link, links: list[Link]) -> bool:
    """Whether the columns' names vouch for the join, with no likelier key left unexplained on both sides."""
    if best.size < NEARLY * min(len(best.own.distinct), len(best.areas.distinct)) and not best.same_name:
        return False
    software = any(SOFTWARE_NAME.fullmatch(words(keys.columns[0])) for keys in (best.own, best.areas))
    if best.same_name and not software:
        return True
    ours = any(_likelier(found.own, best.own) for found in links)
    theirs = any(_likelier(found.areas, best.areas) for found in links)
    vouched = best.same_name or best.own.named or best.own.leading
    return vouched and not (ours and theirs)


def _likelier(keys: Keys, used: Keys) -> bool:
    identifying = len(keys.distinct) >= NEARLY * len(used.distinct)
    return (
        keys.columns != used.columns
        and identifying
        and not keys.serial
        and (keys.named or keys.codes is None)
    )

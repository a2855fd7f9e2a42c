"""The warnings of a run: those of its regions, of its study, and of protection that is weaker than it seems."""

from ...analysis import in_region
from ...notices import Notice, warning
from ...study import Study

EXACT_EFFECTS = warning(
    "exact-effects",
    "The rate ratios were estimated from all counts, the withheld ones too. Someone who has the populations and "
    "covariates may be able to work those counts out from these results.",
    "Keep them for internal use. To publish, run the analysis again without exact effects.",
)
# The model's notices that give way to the study's of the same code, which can name the file and the column.
_ALSO_FOUND_BY_READING = {"fractional-counts"}


def merged_notices(study: Study, by_region: dict[str, list[Notice]]) -> list[Notice]:
    """The regions' notices and the study's; one that holds in every region is said once."""
    told = {notice.code for notice in study.notices} & _ALSO_FOUND_BY_READING
    by_region = {name: [it for it in own if it.code not in told] for name, own in by_region.items()}
    first = next(iter(by_region.values()))
    everywhere = [notice for notice in first if all(notice in own for own in by_region.values())]
    particular = [
        in_region(study, name, notice)
        for name, own in by_region.items()
        for notice in own
        if notice not in everywhere
    ]
    return list({notice.sentence: notice for notice in (*everywhere, *particular, *study.notices)}.values())

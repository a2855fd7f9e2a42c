"""What is worked out from a release is kept for as long as the release is, and no longer."""

import gc
import weakref
from dataclasses import replace

from spatialvs_core.results.caching import MOST_KEPT, cached_per_release
from spatialvs_core.results.content.places.table import places_of
from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.render import exports


def test_a_release_is_freed_after_every_file_has_been_made_of_it(results):
    shown = release(results)
    for export in exports.exports_of(shown).values():
        export.build(shown)
    references = [weakref.ref(part) for part in (shown, shown.regions[0], shown.regions[0].fit)]
    del shown
    gc.collect()
    assert [reference() for reference in references] == [None] * 3


def test_a_release_keeps_its_answers_and_a_copy_has_its_own(shown):
    assert places_of(shown) is places_of(shown)
    assert places_of(replace(shown)) is not places_of(shown)


def test_only_the_latest_answers_are_kept(shown):
    answer = cached_per_release(lambda release, number: object())
    answers = [answer(shown, number) for number in range(MOST_KEPT + 1)]
    assert answer(shown, 1) is answers[1]
    assert answer(shown, 0) is not answers[0]

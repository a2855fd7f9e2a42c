"""Keys written with more or less than the boundaries have, numbers that match by accident, and new codes."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spatialvs_core.notices import Notices
from spatialvs_core.study import InputError, Question, TableSettings
from spatialvs_core.study.interpret.joins.candidates import candidate_keys
from spatialvs_core.study.interpret.joins.matching import best_link
from spatialvs_core.study.join.table_keys import TableKey
from spatialvs_core.study.read.table import Table
from tests.support.small_study import IDS, NAMES, TABLE, assert_clean, lost, said, tracts

VALUES = TABLE.drop(columns="GEOID")


def joined(columns, areas, **spec):
    """The position of the area that each row is joined to, or -1."""
    table, layer = (Table.from_frame(name, pd.DataFrame(it)) for name, it in (("t", columns), ("a", areas)))
    options = [TableKey.of_areas(layer, key) for key in candidate_keys(layer)]
    found = best_link(table, TableSettings(file="t", **spec), layer, options, set(), Notices())
    return pd.Index(found.boundary_key.values).get_indexer(found.row_keys).tolist()


words = st.text("abdeghiklmnoprstuéøжд", min_size=4, max_size=8).map(str.capitalize)


@st.composite
def places(draw):
    """Distinct codes of one width with distinct names, and an order for the table's rows."""
    width, count = draw(st.integers(5, 9)), draw(st.integers(8, 14))
    numbers = draw(
        st.lists(st.integers(10 ** (width - 2), 10**width - 1), min_size=count, max_size=count, unique=True)
    )
    names = draw(
        st.lists(words, min_size=count, max_size=count, unique_by=lambda name: name.lower().replace("é", "e"))
    )
    return [str(number).zfill(width) for number in numbers], names, draw(st.permutations(range(count)))


decorations = st.one_of(
    st.builds(
        lambda mark, at: lambda code, name: code[:at] + mark + code[at:],
        st.sampled_from("-/ _"),
        st.integers(1, 4),
    ),
    st.sampled_from(["", "-", " "]).map(
        lambda mark: lambda code, name: f"{code}{mark}{sum(map(int, code)) % 10}"
    ),
    st.sampled_from(
        ["{} {}", "{}: {}", "{} - {}", "{}-{}", "{1} ({0})", "{1} [{0}]", "{1}, {0}", "DE{}"]
    ).map(lambda form: form.format),
)


@settings(max_examples=40)
@given(places(), decorations, st.booleans())
def test_a_decorated_code_on_either_side_finds_its_area(place, decorate, in_table):
    codes, names, order = place
    decorated = list(map(decorate, codes, names))
    ours, theirs = (decorated, codes) if in_table else (codes, decorated)
    assert joined({"code": [ours[i] for i in order]}, {"code": theirs}) == order


@settings(max_examples=25)
@given(places(), words, st.sampled_from(["{} {}", "{1} {0}", "{} ({})", "{}, {}"]))
def test_a_word_for_the_kind_of_area_in_any_language(place, kind, form):
    _, names, order = place
    if kind not in names:
        assert joined({"wo": [form.format(names[i], kind) for i in order]}, {"name": names}) == order


@settings(max_examples=40)
@given(places(), words, st.booleans(), st.booleans())
def test_a_rank_gives_the_right_areas_or_a_question(place, heading, leading, names_agree):
    codes, names, order = place
    areas = {"OBJECTID": range(1, len(codes) + 1), "name": names}
    real = {"wo": [names[i] if names_agree else f"Q{names[i][::-1]}q" for i in order]}
    rank = {heading: range(len(order), 0, -1)}
    try:
        assert joined(rank | real if leading else real | rank, areas) == order
    except Question as question:
        assert not names_agree and question.setting == "tables.key"


@settings(max_examples=25)
@given(places(), decorations)
def test_codes_of_other_places_never_join(place, decorate):
    codes, names, _ = place
    with pytest.raises(InputError):
        joined({"code": list(map(decorate, codes[:4], names))}, {"code": codes[4:]})


def test_a_measurement_that_meets_a_few_codes_is_no_key():
    with pytest.raises(Question, match="by accident"):
        joined({"wo": list("abcdefgh"), "beds": [103, 7, 105, 12, 44, 9, 61, 8]}, {"nr": range(101, 109)})


def test_numbered_districts_still_join_by_their_numbers():
    order = [2, 0, 1, 4, 3]
    for heading in ("district", "DIST_ID", "Nr"):
        assert (
            joined({heading: [i + 1 for i in order]}, {"DIST_ID": range(1, 6), "name": list("VWXYZ")})
            == order
        )


@pytest.mark.parametrize(
    ("keys", "areas"),
    [
        (["39.001", "39.01", "39.1"], ["39001", "39010", "39100"]),
        (["39-1", "39-13", "39-105"], ["39001", "39013", "39105"]),
        (["02139-1234", "021401234", "21411234"], ["02139", "02140", "02141"]),
        (["SW1A 1AA", "M1 1AE", "B338TH"], ["SW1A", "M1", "B33"]),
        (["1012 AB", "1013XY", "1014"], ["1012", "1013", "1014"]),
        (["NA", "BG", "CH"], ["NA", "BG", "CH"]),
        (["Nan", "Phrae", "Lampang"], ["Nan", "Phrae", "Lampang"]),
        (["３９００１", "３９００３", "３９００５"], ["39001", "39003", "39005"]),
    ],
)
def test_a_way_of_writing_keys(keys, areas):
    assert joined({"code": keys}, {"code": areas}) == [0, 1, 2]


def test_what_only_looks_like_a_decorated_code():
    areas = {"code": ["39001", "39003", "39005", "39007"]}
    assert joined({"code": ["39001-39003", "39005", "39007"]}, areas) == [-1, 2, 3]
    assert joined({"code": ["39001", "39001-01", "39001-02", "39003", "39005"]}, areas) == [0, -1, -1, 1, 2]
    with pytest.raises(InputError):  # Block groups are no tracts with a check digit.
        joined({"code": [key + digit for key in IDS for digit in "12"]}, {"code": IDS})


TRACTS = {
    "GEOID": ["39001000100", "39001000500", "39003000100", "39003950100"],
    "NAMELSADCO": ["Adams County"] * 2 + ["Allen County"] * 2,
    "TRACTCE": ["000100", "000500", "000100", "950100"],
}


@pytest.mark.parametrize(
    ("columns", "key"),
    [
        ({"county": [1, 1, 3, 3], "tract": [1, 5, 1, 9501]}, ()),
        ({"county": [39001, 39001, 39003, 39003], "tract": ["1", "5.00", "1", "9501"]}, ()),
        ({"condado": ["001", "001", "003", "003"], "sector": ["1", "5", "1", "9501"]}, ("condado", "sector")),
        ({"county": ["Adams", "Adams", "Allen", "Allen"], "tract": [1, 5, 1, 9501]}, ()),
    ],
)
def test_a_county_with_a_tract_number(columns, key):
    assert joined(columns, TRACTS, key=key) == [0, 1, 2, 3]


def test_another_states_counties_do_not_join_by_their_last_digits():
    with pytest.raises(InputError):
        joined({"state": [42] * 4, "county": [1, 1, 3, 3], "tract": [1, 5, 1, 9501]}, TRACTS)


def test_a_national_table_joins_a_states_map_by_code_and_not_by_name():
    table = {"name": ["Lee", "Polk", "Lee", "Polk"], "stcode": [1, 1, 51, 51], "ctycode": [1, 3, 1, 3]}
    assert joined(table, {"GEOID": ["51001", "51003"], "NAME": ["Lee", "Polk"]}) == [-1, -1, 0, 1]


def test_a_note_never_shows_a_patients_postal_code(folder):
    listed = pd.DataFrame(
        {"GEOID": [f"{key}-{7310 + i}" for i, key in enumerate(np.repeat(IDS, TABLE["cases"]))]}
    )
    tables = [{"file": folder.write("list.csv", listed), "case_list": True}, "t.csv"]
    study = folder.load(tables=tables, cases=())
    assert_clean(study)
    assert not said(study.notes, "-73")


def test_longer_keys_within_an_area_are_added_even_when_their_rows_are_alike(folder):
    halves = TABLE.assign(cases=TABLE["cases"] * 2, population=TABLE["population"] * 2)
    rows = pd.concat([TABLE.assign(GEOID=TABLE["GEOID"] + ending) for ending in ("-0001", "-0002")])
    try:
        study = folder.load(rows)
    except Question:
        study = folder.load(table={"duplicates": "sum", "repeated_population": "sum"})
    assert study.analysed["cases"].tolist() == halves["cases"].tolist()


def case_list(folder, keys, counts):
    listed = pd.DataFrame({"where": np.repeat(keys, counts)})
    return {"tables": [{"file": folder.write("list.csv", listed), "case_list": True}, "t.csv"], "cases": ()}


@pytest.mark.parametrize(("keys", "new"), [(IDS, "01001099900"), (IDS, "77001010100"), (NAMES, "Newtown")])
def test_an_area_under_a_new_key_does_not_pass_as_one_without_cases(folder, keys, new):
    roles = case_list(folder, [new, *keys[1:]], TABLE["cases"] + 10)
    question = folder.refusal(**roles)
    assert question.setting == "absent" and "--crosswalk" in str(question)
    assert len(folder.load(**roles, absent="exclude").analysed) == 11


def test_a_stray_code_in_a_sparse_list_raises_no_question(folder):
    study = folder.load(**case_list(folder, [*IDS, "01001099900"], [*TABLE["cases"], 1]))
    assert study.analysed["cases"].tolist() == TABLE["cases"].tolist()
    assert lost(study) == {"Not in the boundaries": (1, 1)}


def test_tracts_of_another_census_name_the_relationship_file(folder):
    table = TABLE.assign(GEOID=["01001099900", *IDS[1:]])
    assert "tab20_tract20_tract10_st01.txt" in str(folder.refusal(table))
    assert said(folder.load(table={"key": "GEOID"}).warnings, "tab20_tract20_tract10_st01.txt")


def test_connecticuts_new_county_codes_name_their_crosswalk(folder):
    old, new = ([f"{county}{100 * i:06d}" for i in range(1, 13)] for county in ("09003", "09110"))
    folder.write("ct.gpkg", tracts().assign(GEOID=old))
    assert "2022tractcrosswalk.csv" in str(folder.refusal(TABLE.assign(GEOID=new), areas="ct.gpkg"))

"""analysis.toml."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spatialvs_core.model.options import Options
from spatialvs_core.settings import Settings, published_analysis
from spatialvs_core.study import DataSettings, InputError, SplitSettings, TableSettings

names = st.text(st.characters(codec="utf-8"), min_size=1, max_size=8)
lists = st.lists(names, max_size=3)


@given(
    name=names,
    columns=lists,
    suppressed=st.sampled_from([None, "exclude", 2.5]),
    seed=st.integers(0, 2**63 - 1),
)
def test_settings_come_back_from_their_file(name, columns, suppressed, seed):
    table = TableSettings(file=name, key=columns, where={name: columns}, delimiter="\t")
    split = SplitSettings(column=name, groups={f"A{name}": columns})
    data = DataSettings(areas=name, tables=[table, table], cases=columns, suppressed=suppressed, split=split)
    settings = Settings(title=name, data=data, model=Options(seed=seed, lambda2=(0.1, 1)), suppress_below=5)
    for variant in (settings, published_analysis(settings)):
        assert Settings.from_toml(variant.to_toml()) == variant


def test_one_name_stands_for_a_list_and_a_year_for_its_text():
    settings = Settings.from_toml(
        '[data]\ncases = "n"\n[[data.tables]]\nfile = "t.csv"\nwhere = {year = [2019]}'
    )
    assert settings.data.cases == ("n",) and settings.data.tables[0].where == {"year": ("2019",)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 99\nnovelty = 1", "newer version"),
        ("title = ", "not valid TOML"),
        ("[data]\ncase = 'n'", "Setting data.case: there is no such setting"),
        ("[data]\nsuppressed = 0", "Setting data.suppressed: .* greater than 0"),
        ("[model]\nmethod = 'best'", "Setting model.method: it should be 'apl-refit'"),
        ("[model]\nmethod = 'full'\n[region_tuning]\nA = [1, 1, 1, 1]", "^Method full has no elastic net"),
        ("[data.split]\ncolumn = 'z'\ngroups = {A = ['1'], B = ['1']}", "in two regions"),
    ],
)
def test_a_wrong_setting_is_named(text, message):
    with pytest.raises(InputError, match=message):
        Settings.from_toml(text)


def test_a_regions_tuning_replaces_the_grids_there_only():
    settings = Settings(model=Options(lambda1=(1, 2)), region_tuning={"A": (1, 0.5, 2, 1)})
    assert settings.options_for("A") == Options(tuning=(1, 0.5, 2, 1))
    assert settings.options_for("B") == settings.model


@pytest.mark.parametrize(
    ("model", "criterion", "nugget"),
    [
        ("", "ebic", False),
        ("nugget = true", "ebic", True),
        ("criterion = 'aic'", "aic", False),
        ("method = 'apl'", "auto", False),
    ],
)
def test_a_version_1_file_keeps_what_its_defaults_meant(model, criterion, nugget):
    settings = Settings.from_toml(f"version = 1\n[model]\n{model}")
    assert (settings.model.criterion, settings.model.has_nugget) == (criterion, nugget)
    assert Settings.from_toml(settings.to_toml()) == settings
    assert Settings.from_toml("").model.has_nugget

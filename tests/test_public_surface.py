"""What programs written against a release rely on. These lists only grow."""

import inspect
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer.main

import spatialvs_core
from spatialvs_core import cli
from spatialvs_core.analysis import analyse
from spatialvs_core.dashboard.shell import PAGES
from spatialvs_core.model import Options
from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.render import exports
from spatialvs_core.service import Deployment
from spatialvs_core.settings import Settings
from spatialvs_core.study import DataSettings, SplitSettings, TableSettings
from tests.support.studies import grid_study, read_geopackage, settings_with

REPOSITORY = Path(__file__).parents[1]

POSITIONAL = "cases covariates coords offset lonlat intercept method correlation tuning bootstrap seed jobs"
KEYWORDS = {
    "scheduler": None,
    "family": "poisson",
    "nugget": False,
    "power": 1.5,
    "keep": ["x1"],
    "log": ["x2"],
    "criterion": "bic",
    "lambda1": [1.0],
    "lambda2": [0.5],
    "weight_exponent": 1,
    "engine": "dense",
    "bootstrap_kind": "published",
    "level": 0.9,
}
CHOICES = {
    "method": "apl-refit apl pql full pvalue backward lasso",
    "correlation": "exponential matern32 matern52 gaussian powered-exponential none",
    "family": "poisson negative-binomial",
    "criterion": "auto aic bic ebic",
    "engine": "auto dense sparse",
    "bootstrap_kind": "default published",
}
ATTRIBUTES = """coefficients selected intervals theta_intervals per_unit selection_frequency failed_replicates
    sigma2 range nugget dispersion log_likelihood converged engine tuning warnings fitted options"""
COMMANDS = {
    "": "--version",
    "serve": "--host --port --no-sign-in --demo --no-worker",
    "fit": """--out --config --areas --layer --crs --table --case-list --sheet --decimal --id --areas-id
        --coordinates --cases --population --expected --covariates --categorical --split --suppressed --absent
        --duplicates --preset --method --correlation --family --nugget --keep --log --criterion --lambda1
        --lambda2 --engine --bootstrap --bootstrap-kind --seed --held-out --exceedance-threshold
        --suppress-below --jobs --scheduler""",
    "simulate": """--tables --cases --methods --ignore-spatial --config --region --covariate --rate-ratios
        --trials --seed --jobs --scheduler --out""",
    "worker": "",
    "audit": "--since",
    "backup": "file",
    "restore": "file",
    "health": "--port --worker",
    "user add": "name",
    "user password": "name",
    "user disable": "name",
    "user list": "",
    "user transfer": "--to --from",
}
SETTINGS = {
    Settings: "version title suppress_below exceedance_threshold held_out data model region_tuning",
    Options: """method correlation power nugget family intercept keep log criterion tuning lambda1 lambda2
        weight_exponent engine bootstrap bootstrap_kind level seed""",
    DataSettings: """areas layer crs encoding areas_id areas_duplicates areas_decimal name cases population
        population_per expected standardise covariates categorical coordinates coordinates_crs suppressed absent
        blank_cases missing_codes tables split""",
    TableSettings: """file sheet encoding delimiter decimal header_row key areas_key where period strata
        duplicates repeated_population case_list coordinates crs""",
    SplitSettings: "column file layer crs groups",
    # Each is the environment variable SPATIALVS_<NAME>.
    Deployment: """home public_url tls_certificate tls_key sign_in session_hours oidc_issuer oidc_client_id
        oidc_client_secret oidc_allow demo suppress_below jobs scheduler low_priority runs_at_once runs_per_user
        run_memory_gb min_free_mb""",
}
COLUMNS = {
    "coefficients.csv": "region term estimate lower upper selected selection_frequency",
    "rate_ratios.csv": """region term covariate kind reference sd selected rate_ratio_per_sd lower_per_sd
        upper_per_sd rate_ratio_per_unit lower_per_unit upper_per_unit""",
    "areas.csv": """id region name cases population fitted expected incidence fitted_incidence standardized_ratio
        relative_risk relative_risk_lower relative_risk_upper exceedance spatial_effect residual unstable
        withheld""",
    "left_out.csv": "reason source key detail cases withheld",
}
SUMMARY = "version regions warnings notes excluded_areas suppress_below seed versions inputs"
REGION_SUMMARY = """name areas log_likelihood sigma2 range_km selected converged nugget dispersion intervals engine
    tuning replicates failed_replicates withheld_areas held_out"""
OTHER_FILES = "report.html results.xlsx areas.gpkg summary.json"
ADDRESSES = "home data model runs results compare simulate"


def lost(names, present):
    return sorted(set(names.split()) - set(present))


@pytest.fixture(scope="module")
def shown():
    return release(analyse(grid_study(side=8), settings_with()))


def test_fit_takes_its_arguments_in_order():
    names = POSITIONAL.split()
    assert list(inspect.signature(spatialvs_core.fit).parameters)[: len(names)] == names


def test_fit_takes_its_keywords_and_gives_its_attributes():
    rng = np.random.default_rng(0)
    fit = spatialvs_core.fit(rng.poisson(5, 40), *rng.uniform(1, 2, size=(2, 40, 2)), **KEYWORDS)
    assert not lost(ATTRIBUTES, dir(fit))
    assert not lost("lower upper", fit.intervals) + lost("lower upper", fit.theta_intervals)
    assert not lost("estimate lower upper", fit.per_unit)
    risks = fit.relative_risk(expected=np.full(40, 5), threshold=2)
    assert not lost("relative_risk lower upper exceedance", risks)


@pytest.mark.parametrize("option", CHOICES)
def test_options_keep_their_choices(option):
    for choice in CHOICES[option].split():
        assert getattr(Options(**{option: choice}), option) == choice


@pytest.mark.parametrize("words", COMMANDS)
def test_commands_keep_their_flags(words):
    command = typer.main.get_command(cli.app)
    for word in words.split():
        command = command.commands[word]
    assert not lost(COMMANDS[words], [flag for parameter in command.params for flag in parameter.opts])


@pytest.mark.parametrize("section", SETTINGS, ids=lambda section: section.__name__)
def test_settings_and_environment_variables_keep_their_names(section):
    assert not lost(SETTINGS[section], section.model_fields)


@pytest.mark.parametrize("name", COLUMNS)
def test_tables_keep_their_columns(shown, name):
    assert not lost(COLUMNS[name], pd.read_csv(io.BytesIO(exports.EXPORTS[name].build(shown))))


def test_other_files_keep_their_content(shown):
    assert not lost(OTHER_FILES, exports.EXPORTS)
    summary = json.loads(exports.EXPORTS["summary.json"].build(shown))
    assert not lost(SUMMARY, summary) + lost(REGION_SUMMARY, summary["regions"][0])
    layer = read_geopackage(exports.EXPORTS["areas.gpkg"].build(shown))
    assert not lost(f"{COLUMNS['areas.csv']} excluded forest", layer)
    bundle = zipfile.ZipFile(io.BytesIO(exports.bundle(shown, None)))
    assert not lost("analysis.toml results/coefficients.csv results/areas.csv", bundle.namelist())


def test_pages_keep_their_addresses():
    assert not lost(ADDRESSES, PAGES)
    assert not lost(ADDRESSES, [script.stem for script in (REPOSITORY / "pages").glob("*.py")])

"""All that a release lets out, to compare between studies that differ only in what is withheld."""

import io
import zipfile
from dataclasses import replace

from spatialvs_core.results.content import map_catalogue, tables
from spatialvs_core.results.content.console import console_text
from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.render import exports
from tests.support.studies import read_geopackage


def with_exact_effects(results, below):
    """The release of a run that was fitted to all counts, with those under `below` withheld afterwards."""
    settings = results.settings.but(suppress_below=below, exact_effects=True)
    return release(replace(results, settings=settings))


def everything_sent(shown):
    """Each file and each thing that a page draws, by name. The report holds every chart."""
    shown = replace(shown, regions=[replace(region, checks=[]) for region in shown.regions])
    sent = {name: export.build(shown) for name, export in exports.exports_of(shown).items()}
    sent["areas.gpkg"] = read_geopackage(sent["areas.gpkg"]).to_json()
    with zipfile.ZipFile(io.BytesIO(sent["results.xlsx"])) as book:
        sent["results.xlsx"] = [book.read(name) for name in book.namelist()]
    for name, map_ in map_catalogue.maps(shown).items():
        sent[name] = [
            (layer.codes.tolist(), layer.legend, list(layer.texts), layer.hatched.tolist())
            for layer in map_catalogue.layers(shown, map_)
        ]
    sent["hover"] = map_catalogue.hover_details(shown)
    sent["figures"] = [tables.shown_area(shown, row) for row in range(0, len(shown.areas), 3)]
    sent["console"] = console_text(shown)
    # Whatever a page could be given to send.
    sent["areas"] = shown.areas.to_csv()
    sent["periods"] = shown.periods.to_csv()
    return sent


def differences(first, second):
    before, after = everything_sent(first), everything_sent(second)
    return [name for name in before if before[name] != after[name]]

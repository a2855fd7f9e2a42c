"""Print the tables of docs/validation.md. ± is one Monte Carlo standard error."""

import argparse
import re
import time
from pathlib import Path

from ..data import add_data_argument
from . import alerts, checks, claims, default, forecasts, paper, periods, places, seasons, trends
from .runner import SEED, Runner

PARTS = {
    "findings": default.findings,
    "intervals": default.intervals,
    "virginia": default.virginia,
    "candidates": claims.candidates,
    "exposure": claims.exposure,
    "firmness": claims.firmness,
    "regions": claims.regions,
    "places": places.places,
    "censored": default.censored,
    "shapes": checks.shapes,
    "checks": checks.checks,
    "models": periods.models,
    "trends": trends.trends,
    "seasons": seasons.seasons,
    "forecasts": forecasts.forecasts,
    "alerts": alerts.alerts,
    "breaks": periods.breaks,
    "paper": paper.default,
    "methods": paper.other_methods,
}


def write_into(page: Path, section: str) -> None:
    """Put a section's table in place of the one under the comment that bears its title."""
    heading, table = section.split("\n\n", 1)
    comment = f"<!-- {heading.removeprefix('## ')} -->\n"
    text, found = re.subn(
        re.escape(comment) + r"(?:\n?\|.*\n)*",
        lambda _: f"{comment}\n{table}",
        page.read_text(encoding="utf-8"),
    )
    if found:
        page.write_text(text, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    add_data_argument(parser)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies every number of trials")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--write", type=Path, metavar="PAGE", help="renew the tables in docs/validation.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(sorted(unknown))}")
    runner = Runner(arguments.data, arguments.scale, arguments.jobs, arguments.seed)
    for name in arguments.parts or PARTS:
        start, processor = time.perf_counter(), time.process_time()
        for section in PARTS[name](runner):
            print(section, flush=True)
            if arguments.write:
                write_into(arguments.write, section)
        seconds, own = time.perf_counter() - start, time.process_time() - processor
        print(f"Part {name} took {seconds:.0f} s, with {own:.0f} s of this process's time.\n", flush=True)


if __name__ == "__main__":
    main()

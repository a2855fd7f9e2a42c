"""Print the tables of docs/validation.md. ± is one Monte Carlo standard error."""

import argparse
import time

from ..data import add_data_argument
from . import checks, default, paper, periods
from .runner import SEED, Runner

PARTS = {
    "findings": default.findings,
    "intervals": default.intervals,
    "censored": default.censored,
    "shapes": checks.shapes,
    "checks": checks.checks,
    "models": periods.models,
    "breaks": periods.breaks,
    "paper": paper.default,
    "methods": paper.other_methods,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    add_data_argument(parser)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies every number of trials")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(sorted(unknown))}")
    runner = Runner(arguments.data, arguments.scale, arguments.jobs, arguments.seed)
    for name in arguments.parts or PARTS:
        start, processor = time.perf_counter(), time.process_time()
        for section in PARTS[name](runner):
            print(section, flush=True)
        seconds, own = time.perf_counter() - start, time.process_time() - processor
        print(f"Part {name} took {seconds:.0f} s, with {own:.0f} s of this process's time.\n", flush=True)


if __name__ == "__main__":
    main()

"""The evidence for IGWR-GP, in parts that run separately.

    python comparisons/igwr_gp.py maps       # slopes, intervals and roles, against MGWR
    python comparisons/igwr_gp.py bic        # how often p="bic" gets every role right
    python comparisons/igwr_gp.py families   # counts and shares, against MGWR
    python comparisons/igwr_gp.py dense      # the distance from the dense process
    python comparisons/igwr_gp.py rates      # the negative binomial on noisy rates
    python comparisons/igwr_gp.py time       # slopes that vary in space, in time, or in both

Each replaces docs/evidence/data/igwr_gp_PART.csv, and its own table in docs/evidence/igwr-gp.md.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import igwr_gp_dense
import igwr_gp_rates
import igwr_gp_tables as tables
import igwr_gp_time
import igwr_gp_trials as trials
import pandas as pd
from common import FOR_MAPS, FOR_ROLES
from page_tables import markdown, rewrite
from threadpoolctl import threadpool_limits

import igwr_bridge as igwr

OUT = Path(__file__).resolve().parents[1] / "docs" / "evidence"
# Each part's trial, cases, replicates and table.
PARTS = {
    "maps": (trials.maps, FOR_MAPS, 30, tables.maps),
    "bic": (trials.bic, FOR_ROLES, 50, tables.bic),
    "families": (trials.families, ("poisson", "binomial"), 30, tables.families),
    "dense": (igwr_gp_dense.distance, (200, 400, 1000, 2000), 5, tables.dense),
    "rates": (igwr_gp_rates.rates, igwr_gp_rates.DESIGNS, 100, igwr_gp_rates.table),
    "time": (igwr_gp_time.roles, igwr_gp_time.DESIGNS, 20, igwr_gp_time.table),
}


def _prepare() -> None:
    warnings.simplefilter("ignore", igwr.IGWRWarning)
    threadpool_limits(1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("part", choices=PARTS)
    add("--replicates", type=int, help="seeds from 0 (default: as on the page)")
    add("--only", nargs="+", help="some of the designs, families or sizes")
    add("--workers", type=int, default=2, help="processes, of one thread each (default: 2)")
    add("--out", type=Path, default=OUT, help="the folder (default: docs/evidence)")
    add("--page", action="store_true", help="only rewrite the table, from the stored results")
    given = parser.parse_args()
    work, cases, replicates, table = PARTS[given.part]
    stored = given.out / "data" / f"igwr_gp_{given.part}.csv"
    if given.page and not stored.exists():
        parser.error(f"{stored} does not exist: run the part first")
    if not given.page:
        named = {str(case): case for case in cases}
        if unknown := set(given.only or ()) - set(named):
            parser.error(f"--only takes {list(named)}, not {sorted(unknown)}")
        cases = [case for name, case in named.items() if name in (given.only or named)]
        seeds = range(given.replicates or replicates)
        with ProcessPoolExecutor(given.workers, initializer=_prepare) as pool:
            found = pool.map(work, *zip(*product(cases, seeds), strict=True))
            results = pd.DataFrame([row for rows in found for row in rows])
        stored.parent.mkdir(parents=True, exist_ok=True)
        results.to_csv(stored, index=False, float_format="%.5g")
    text = markdown(table(pd.read_csv(stored)))
    print(text)
    if (page := given.out / "igwr-gp.md").exists():
        rewrite(page, given.part, f"{text}\n[The results](data/{stored.name}) are stored.\n")


if __name__ == "__main__":
    main()

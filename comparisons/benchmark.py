"""The speed benchmark: ours and the peers on the same rows, in one run, with answers checked.

    python comparisons/benchmark.py lucas.csv --out DIR

It needs R with GWmodel and gwrr, an otherwise idle machine, and about a quarter of an hour.
"""

import argparse
import json
import os
import platform
import sys
import warnings
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import benchmark_jobs as jobs
import pandas as pd
from matplotlib.figure import Figure

import igwr_bridge as igwr

AGREEMENT = 1e-6
PEER_ROWS = (300, 1000, 3000)
LARGE_ROWS = (1000, 3000, 10_000, 30_000, 100_000, 300_000, 1_000_000)


class Benchmark:
    def __init__(self, lucas: pd.DataFrame, threads: int) -> None:
        self.lucas, self.threads = lucas, threads
        self.rows: list[dict[str, Any]] = []
        self.differences: dict[str, float] = {}
        self.curves: dict[str, dict[int, float]] = {}
        self.peers: dict[str, str] = {}

    def add(self, work: str, ours: float, against: str, theirs: float, target: float) -> None:
        """The target is met where ours / theirs is at most `target`."""
        ratio = ours / theirs
        words = (lambda r: f"{1 / r:.0f} x faster") if target < 0.1 else (lambda r: f"{r:.3g} x")
        unit = "GiB" if "memory" in work else "s"
        row = {
            "work": work,
            "ours": f"{ours:.3g} {unit}",
            "against": f"{against}: {theirs:.3g} {unit}",
        }
        row |= {"ratio": words(ratio), "target": words(target)}
        self.rows.append(row | {"met": "yes" if ratio <= target else "no"})
        print(" | ".join(self.rows[-1].values()), file=sys.stderr)

    def point(self, curve: str, n: int, run: jobs.Timed) -> jobs.Timed:
        """A curve keeps the quickest run at each n."""
        seconds = self.curves.setdefault(curve, {})
        seconds[n] = min(run.seconds, seconds.get(n, run.seconds))
        return run

    def in_r(self, job: str, data: pd.DataFrame, *more: str) -> jobs.Timed:
        run = jobs.in_r(job, data, self.threads, *more)
        self.peers[job] = f"{run.value['software']}; {run.value['settings']}".rstrip("; ")
        return run

    def basic_gwr(self) -> None:
        for n in PEER_ROWS:
            data = jobs.lucas_rows(self.lucas, n)
            for _ in range(3):  # in turn, so that a slow spell of the machine hits both
                gwmodel = self.point("GWmodel", n, self.in_r("bgwr", data))
                ours = jobs.best_of(3, partial(jobs.native, "BGWR", data))
                self.point("native BGWR", n, ours)
            mgwr = self.point("mgwr", n, jobs.in_mgwr(data, self.threads))
        found = ours.value.coefficients
        self.differences["BGWR, GWmodel"] = jobs.difference(found, gwmodel.value["coefficients"])
        same = jobs.native("BGWR", data, options={"BGWR": {"bandwidth": float(mgwr.value[0])}})
        self.differences["BGWR, mgwr"] = jobs.difference(same.coefficients, mgwr.value[1])
        peer = min(("GWmodel", "mgwr"), key=lambda name: self.curves[name][n])
        quickest = self.curves["native BGWR"][n]
        self.add("native BGWR, 3,000 rows", quickest, peer, self.curves[peer][n], 1 / 25)
        for n in (10_000, len(self.lucas)):
            data = jobs.lucas_rows(self.lucas, n)
            self.point("native BGWR", n, jobs.best_of(1, partial(jobs.native, "BGWR", data)))

    def every_p(self) -> None:
        data = jobs.lucas_rows(self.lucas, 3000)
        ours = jobs.best_of(3, lambda: igwr.fit_path("y ~ .", data, coords=jobs.XY, progress=False))
        theirs, forward = self.in_r("fs", data), jobs.native("FS", data, p=6)
        same_order = forward.selected == theirs.value["selected"].split()
        gap = jobs.difference(forward.coefficients, theirs.value["coefficients"])
        self.differences["FS, GWmodel"] = gap if same_order else float("inf")
        fit = ours.value[6]
        basic = self.in_r("gaussian", data, repr(fit.bandwidth)).value["coefficients"]
        sound = ~fit.singular.to_numpy()
        self.differences["IGWR-G, GWmodel"] = jobs.difference(fit.coefficients[sound], basic[sound])
        work = "IGWR-G for every p of 6, 3,000 rows"
        self.add(work, ours.seconds, "FS in GWmodel", theirs.seconds, 1 / 100)

    def lasso(self) -> None:
        data = jobs.lucas_rows(self.lucas, 300)
        ours, theirs = jobs.best_of(5, lambda: jobs.native("GWL", data)), self.in_r("gwl", data)
        found = ours.value.coefficients.reindex(columns=["Intercept", *jobs.PREDICTORS])
        self.differences["GWL, gwrr"] = jobs.difference(
            found.fillna(0), theirs.value["coefficients"]
        )
        self.add("native GWL, 300 rows", ours.seconds, "gwrr", theirs.seconds, 1 / 100)

    def many_candidates(self) -> None:
        data = jobs.simulated(1000, candidates=50, real=8)
        ours = jobs.best_of(3, lambda: jobs.igwr_fit(data, p=10))
        if not (ours.value.optimal and {f"v{6 * j}" for j in range(8)} < set(ours.value.selected)):
            raise SystemExit(f"The subset {ours.value.selected} is not proven, or misses a term.")
        self.differences["10 of 50, direct"] = jobs.against_direct_fits(ours.value, data)
        work = "IGWR-G, best 10 of 50, proven, 1,000 rows"
        self.add(work, ours.seconds, "GWmodel, 1,000 rows", self.curves["GWmodel"][1000], 5)

    def many_rows(self) -> None:
        peer = "GWmodel, 3,000 rows", self.curves["GWmodel"][3000]
        data = self.lucas[[*jobs.PREDICTORS, *jobs.XY]].assign(y=self.lucas.price)
        ours = jobs.best_of(3, lambda: jobs.igwr_fit(data))
        self.differences["Lucas County, direct"] = jobs.against_direct_fits(ours.value, data)
        self.add(f"default fit, all {len(data):,} rows, in dollars", ours.seconds, *peer, 2)
        memory = {}
        for name, bandwidth in (("IGWR-G", "global"), ("IGWR-L", "local")):
            for n in LARGE_ROWS:
                run = self.point(name, n, jobs.large_fit(n, bandwidth, self.threads))
            self.differences[f"{name} at a million, direct"] = run.value["difference"]
            memory[name] = run.value["gib"]
        G, L = self.curves["IGWR-G"], self.curves["IGWR-L"]
        self.add("IGWR-G, p=3 of 6, 1,000,000 rows", G[n], *peer, 2)
        self.add("IGWR-L, the same", L[n], "IGWR-G", G[n], 4)
        self.add("peak memory of either", max(memory.values()), "limit", 3, 1)
        for name, curve in (("IGWR-G", G), ("IGWR-L", L)):
            self.add(f"{name}, 1,000,000 rows", curve[n], "100,000 rows", curve[100_000], 12)

    def start_up(self) -> None:
        ours = jobs.command_time("-m", "igwr_bridge", "--help")
        self.add("igwr --help", ours, "import pandas", jobs.command_time("-c", "import pandas"), 1)


def draw(curves: dict[str, dict[int, float]], path: Path) -> None:
    figure = Figure((6.5, 4), layout="constrained")
    ax = figure.subplots()
    styles = {
        "mgwr": ("#999999", "v"),
        "GWmodel": ("#000000", "^"),
        "native BGWR": ("#009E73", "D"),
        "IGWR-L": ("#D55E00", "s"),
        "IGWR-G": ("#0072B2", "o"),
    }
    for name, (colour, marker) in styles.items():
        ax.loglog(*zip(*curves[name].items(), strict=True), c=colour, marker=marker, label=name)
    ax.set(xlabel="rows", ylabel="seconds")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.yaxis.set_major_formatter("{x:g}")
    ax.grid(alpha=0.3)
    ax.legend(frameon=False, loc="lower right")
    figure.savefig(path, dpi=130)


def machine(threads: int) -> dict[str, Any]:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    packages = ("numpy", "scipy", "numba", "pandas", "mgwr")
    return {
        "processor": models[0] if models else platform.processor(),
        "threads": threads,
        "python": platform.python_version(),
        "igwr-bridge": igwr.__version__,
        **{name: version(name) for name in packages},
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("lucas", type=Path, help="spData's house data as CSV: see docs/speed.md")
    parser.add_argument("--out", type=Path, required=True, help="a new folder for the results")
    parser.add_argument(
        "--threads", type=int, default=2, help="for ours and the peers (default: 2)"
    )
    given = parser.parse_args()
    if not given.lucas.is_file() or given.out.exists():
        parser.error("give a file that exists, and for --out a folder that does not")
    given.out.mkdir(parents=True)
    os.environ.update(dict.fromkeys(("IGWR_THREADS", "OPENBLAS_NUM_THREADS"), str(given.threads)))
    warnings.simplefilter("ignore", igwr.IGWRWarning)

    run = Benchmark(pd.read_csv(given.lucas), given.threads)
    jobs.warm_up()
    for part in (run.basic_gwr, run.every_p, run.lasso, run.many_candidates, run.many_rows):
        part()
    run.start_up()

    lines = [list(run.rows[0]), ["---"] * 6, *(row.values() for row in run.rows)]
    table = "".join(f"| {' | '.join(cells)} |\n" for cells in lines)
    facts = {"machine": machine(given.threads), "peers": run.peers, "differences": run.differences}
    (given.out / "speed.md").write_text(table)
    (given.out / "speed.json").write_text(json.dumps(facts | {"seconds": run.curves}, indent=2))
    draw(run.curves, given.out / "speed.png")
    print(table, json.dumps(facts, indent=2), sep="\n")
    if wrong := [name for name, gap in run.differences.items() if not gap <= AGREEMENT]:
        print(f"The answers differ by more than {AGREEMENT}: {'; '.join(wrong)}", file=sys.stderr)
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())

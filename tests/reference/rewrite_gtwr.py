"""Writes gtwr_rows.csv and gtwr_peers.csv. See README.md beside this file."""

import subprocess
from importlib.metadata import version
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
from mgtwr.model import GTWR as Mgtwr
from pygwrx import GTWR as PyGWRx

HERE = Path(__file__).resolve().parent
# GWmodel computes its own distances here. Times of three digits sort as text as they do as numbers.
IN_R = """
a <- commandArgs(TRUE)
rows <- read.csv(a[1])
points <- sp::SpatialPointsDataFrame(as.matrix(rows[c("u", "v")]), rows)
invisible(capture.output(fit <- suppressWarnings(GWmodel::gtwr(
  y ~ a + b, points, obs.tv = rows$t, kernel = a[2], adaptive = a[3] == "True",
  st.bw = as.double(a[4]), lamda = as.double(a[5]), ksi = as.double(a[6])
))))
found <- fit$SDF@data[c("Intercept", "a", "b", "a_SE")]
write.csv(cbind(found, version = format(packageVersion("GWmodel"))), row.names = FALSE)
"""

rng, n = np.random.default_rng(0), 90
u, v = rng.uniform(0, 10, (2, n))
t, (a, b) = 101 + np.arange(n) % 6, rng.normal(size=(2, n))
y = u / 5 + (1 + (t - 101) / 3) * a + np.sin(v / 3) * b + rng.normal(0, 0.5, n)
rows = pd.DataFrame({"y": y, "a": a, "b": b, "u": u, "v": v, "t": t}).round(4)
rows.to_csv(HERE / "gtwr_rows.csv", index=False)
X, xy, records = rows[["a", "b"]].to_numpy(), rows[["u", "v"]].to_numpy(), []


def keep(peer, release, coefficients, errors, **options):
    records.append(
        {"peer": peer, "version": release, **options}
        | {"first_intercept": coefficients[0, 0], "last_slope": coefficients[-1, -1]}
        | {"absolute_sum": np.abs(coefficients).sum(), "error_sum": np.sum(errors)}
    )


for kernel, adaptive, width, share, ksi in [
    ("gaussian", False, 2, 0.4, 0),
    ("exponential", False, 1.5, 0.1, 1),
    ("bisquare", True, 30, 0.3, 2.5),
    ("tricube", False, 9, 0.6, 0.5),
    ("boxcar", True, 12, 0.5, 0),
]:
    given = map(str, (HERE / "gtwr_rows.csv", kernel, adaptive, width, share, ksi))
    done = subprocess.run(["Rscript", "-e", IN_R, *given], capture_output=True, check=True)
    found = pd.read_csv(StringIO(done.stdout.decode()))
    options = {"kernel": kernel, "adaptive": adaptive, "bandwidth": width, "lambda": share}
    keep("GWmodel", found.version[0], found.iloc[:, :3].to_numpy(), found.a_SE, **options, ksi=ksi)

for kernel, width, tau, past in [
    ("gaussian", 2.5, 3, False),
    ("exponential", 2, 0.5, True),
    ("bisquare", 8, 2, False),
]:
    options = {"kernel": kernel, "bandwidth": width, "tau": tau}
    fit = PyGWRx(**options, causal=past, distance_combination="euclidean").fit(X, rows.y, xy, t)
    found = np.column_stack([fit.intercept_, fit.coef_])
    keep("pyGWRx", version("pygwrx"), found, fit.coef_se_[:, 0], **options, past_only=past)
    if not past:
        arrays = xy, t[:, None], X, rows[["y"]].to_numpy()
        found = Mgtwr(*arrays, width, tau, kernel=kernel, fixed=True).fit().betas
        keep("mgtwr", version("mgtwr"), found, np.nan, **options)

pd.DataFrame(records).to_csv(HERE / "gtwr_peers.csv", index=False, float_format="%.13g")

"""Studies: data sets x models x settings, run in parallel and resumably."""

"""What a fit says of its rows: influence, collinearity and autocorrelation."""

from igwr_bridge._results.local_results import LocalResults


class Diagnosed(LocalResults):
    """A part of `ModelFit`."""

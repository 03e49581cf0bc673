"""What a fit says of its bandwidth: the criterion at others, and an interval."""

from igwr_bridge._results.local_results import LocalResults


class Profiled(LocalResults):
    """A part of `ModelFit`."""

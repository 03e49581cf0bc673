"""Which of a comparison's fits may run side by side, and how many."""

from igwr_bridge._base.limits import memory_budget
from igwr_bridge._base.threads import thread_count
from igwr_bridge._models.contract import Model, Settings
from igwr_bridge._models.registry import MODELS
from igwr_bridge._problem.problem import Problem

# Their native engines share no state between fits. Other code may, so it is never assumed not to.
_THREAD_SAFE = (
    "IGWR-G",
    "IGWR-L",
    "FS",
    "BGWR",
    "MGWR",
    "GWL",
    "IGWR-M",
    "IGWR-GP",
    "Kriging",
    "GTWR",
)
# Larger fits have blocks enough to share among the threads, and each may keep gigabytes of weights.
_MOST_ROWS = 5_000
# Generous allowances for one fit: in any case, for each pair of rows, and for each row and column.
_BYTES, _BYTES_A_PAIR, _BYTES_A_VALUE, _BYTES_A_PRODUCT = 500_000_000, 64, 8_000, 80


def fits_at_once(problem: Problem) -> int:
    n, k = problem.n, 2 + len(problem.columns)
    if n > _MOST_ROWS:
        return 1
    each = _BYTES + n * (n * _BYTES_A_PAIR + k * (_BYTES_A_VALUE + k * _BYTES_A_PRODUCT))
    return max(1, min(thread_count(), memory_budget() // each))


def may_run_beside_others(model: Model, settings: Settings) -> bool:
    """And so off the calling thread.

    A time limit is meant for a fit with all the threads. R's and mgwr's child processes, and
    Gurobi's licence token, belong to the calling thread.
    """
    return (
        model.name in _THREAD_SAFE
        and model.fit is MODELS[model.name].fit
        and (model.package is None or settings.engine == "native")
        and settings.time_limit is None
        and settings.options.get("time_limit") is None
        and settings.options.get("solver") != "gurobi"
    )

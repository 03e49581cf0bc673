"""What a local worker process does."""

from contextlib import ExitStack

from igwr_bridge._models.workers.session import workers
from igwr_bridge._study.cell import compute

__all__ = ["compute"]

# One R and one mgwr process serve all of this worker's cells. They end when it does.
_scope = ExitStack()
_scope.enter_context(workers())

"""What R's own plots need beyond the coefficients, so that they draw without Python."""

import numpy as np
import pandas as pd

from igwr_bridge._r_bridge.frames import Given
from igwr_bridge._report.figures.periods import periods
from igwr_bridge._results.mapped import Mapped
from igwr_bridge._results.model_fit import ModelFit


def mapped_values(fit: ModelFit) -> Given:
    """The intercept at the predictors' means, and which coefficients change over time."""
    mapped = Mapped(fit)
    values: Given = {"intercept": mapped.coefficients[:, 0]}
    if fit._has_errors:
        values["intercept_se"] = mapped.std_errors[:, 0]
    if (time := fit._places.places.time) is not None and (clock := fit._fitted.problem.space.clock):
        cut = periods(time, clock)
        values |= {"time": time, "periods": list(cut), "period": np.argmax([*cut.values()], 0) + 1}
        values |= {"changing": sorted(mapped.changing), "in_time_only": sorted(mapped.in_time_only)}
    return values


def time_values(fit: ModelFit) -> Given:
    space = fit._dataset.problem.space
    if space.clock is None or space.time is None:
        return {}
    clock, trends = space.clock, Mapped(fit).trends if fit._names else {}
    table = pd.DataFrame(np.vstack([np.empty((0, 3)), *trends.values()]))
    table = table.set_axis(["time", "effect", "se"], axis=1)
    table.insert(0, "term", np.repeat(list(trends), [len(each) for each in trends.values()]))
    daily = not clock.zone and not (space.time % 1).any()
    return {
        "time": space.time,
        "temporal": fit._fitted.model.temporal,
        "clock": {"dated": clock.dated, "daily": daily, "zone": clock.zone, "unit": clock.unit},
        "trends": table.astype({"term": str}),
    }

"""Exact variable selection for geographically weighted regression, and a fair comparison of GWRs.

Start with `fit`, `fit_path` and `compare`.
"""

import importlib as _importlib
import typing as _typing

from igwr_bridge._base.errors import IGWRWarning, InputError
from igwr_bridge._base.version import __version__

if _typing.TYPE_CHECKING:
    from igwr_bridge import plots
    from igwr_bridge._api.comparing import compare
    from igwr_bridge._api.comparison import Comparison
    from igwr_bridge._api.estimator import IGWR
    from igwr_bridge._api.fitting import fit, fit_path
    from igwr_bridge._api.igwr_fit import Fit, load
    from igwr_bridge._api.model_fit import ModelFit
    from igwr_bridge._api.path import FitPath
    from igwr_bridge._input.datasets import load_dataset
    from igwr_bridge._input.read import read

__all__ = [
    "IGWR",
    "Comparison",
    "Fit",
    "FitPath",
    "IGWRWarning",
    "InputError",
    "ModelFit",
    "__version__",
    "compare",
    "fit",
    "fit_path",
    "load",
    "load_dataset",
    "plots",
    "read",
]

# Names are imported when first used, so that the command line starts at once.
_HOMES = {
    "IGWR": "_api.estimator",
    "Comparison": "_api.comparison",
    "Fit": "_api.igwr_fit",
    "FitPath": "_api.path",
    "ModelFit": "_api.model_fit",
    "compare": "_api.comparing",
    "fit": "_api.fitting",
    "fit_path": "_api.fitting",
    "load": "_api.igwr_fit",
    "load_dataset": "_input.datasets",
    "read": "_input.read",
}


def __getattr__(name: str) -> _typing.Any:
    if name == "plots":
        return _importlib.import_module(f"{__name__}.plots")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)

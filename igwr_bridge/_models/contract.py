"""What every model is given, and what it gives back.

A model is a function `(Problem, Settings) -> Estimate`. It raises `Unavailable` if it cannot run
here or at this size, `OutOfTime` at its time limit, and anything else if it fails.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._base.space import Places
from igwr_bridge._problem.problem import Problem

Engine = Literal["auto", "r", "native"]
Criterion = Literal["aicc", "elbow"]


@dataclass(frozen=True)
class Settings:
    """What a comparison asks of one model."""

    p: int | Criterion = "aicc"
    include: tuple[str, ...] = ()  # terms that must be in; they count towards p
    engine: Engine = "auto"
    time_limit: float | None = None  # seconds for this model
    options: Mapping[str, Any] = field(default_factory=dict)
    absent: tuple[str, ...] = ()  # terms of the formula that are excluded or constant here
    repeats: int = 1  # fits of about this size that will be asked for, held-out folds included


@dataclass(frozen=True)
class Step:
    """The subset that a selecting model holds at one p."""

    selected: tuple[str, ...]
    rss: float
    aicc: float
    history: tuple[float, ...] = ()  # IGWR's objective after each half step


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted model, in the units of the problem that it was given. It holds no scores."""

    coefficients: Array  # (n, 1 + m): the intercept, then every column of X; 0 where left out
    engine: str = "user"  # "native", or the package and its version: "GWmodel 2.3-2"
    selected: tuple[str, ...] | None = None  # None: all terms. In order of entry, if there is one
    local_subsets: bool = False  # each place has its own subset: its non-zero coefficients
    bandwidth: float | Array | None = None  # one, one a place, or one a coefficient
    adaptive: bool = False  # the bandwidth counts neighbours, and is no distance
    enp: float | None = None  # trace of the hat matrix
    singular: Mask | None = None  # (n,) places where the singular policy acted
    steps: tuple[Step, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)  # as used; plain JSON values
    notes: tuple[str, ...] = ()  # whole sentences, for the table's note
    warnings: tuple[str, ...] = ()  # notes that are also issued as warnings
    # (c, 1 + m) coefficients at new places. Without it, they come from nearby observations.
    coefficients_at: Callable[[Places], Array] | None = None
    detail: object = None  # the model's own fuller result, if it has one


@dataclass(frozen=True)
class Model:
    """A registered model."""

    fit: Callable[[Problem, Settings], Estimate]
    # Refuses bad options with an InputError, before any model runs.
    check_options: Callable[[Mapping[str, Any]], object]
    caveat: str = ""  # for the report: how to read this model's figures
    uses_p: bool = False

"""The arguments that say what the data are, and the problem that is built from them."""

from dataclasses import dataclass
from typing import Any, Literal

from igwr_bridge._base.errors import one_of, true_or_false, warn
from igwr_bridge._families import FamilyName
from igwr_bridge._models.shape import with_common_shape
from igwr_bridge._problem.build import Dataset, build
from igwr_bridge._problem.formula.parsing import GivenDesign

Missing = Literal["drop", "error"]


@dataclass(frozen=True, eq=False)
class Source:
    """Those that can take many forms are checked against the data, when the problem is built."""

    formula: str | GivenDesign
    data: Any
    coords: object = None
    longlat: bool | None = None
    distances: object = None
    missing: Missing = "drop"
    no_data: object = None
    family: FamilyName = "gaussian"
    weights: object = None
    groups: object = None
    folds: object = None  # labels
    test: object = None
    time: object = None

    def __post_init__(self) -> None:
        one_of("missing", self.missing, Missing)
        one_of("family", self.family, FamilyName)
        if self.longlat is not None:
            true_or_false("longlat", self.longlat)

    def dataset(self) -> Dataset:
        """Build the problem, and issue its warnings."""
        dataset = build(
            self.formula,
            self.data,
            coords=self.coords,
            longlat=self.longlat,
            distances=self.distances,
            missing=self.missing,
            no_data=self.no_data,
            family=self.family,
            weights=self.weights,
            groups=self.groups,
            folds=self.folds,
            test=self.test,
            time=self.time,
        )
        for sentence in dataset.warnings:
            warn(sentence)
        return with_common_shape(dataset)

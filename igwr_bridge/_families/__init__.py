"""The response's families. A new one is a subclass of `Family`, and a line here."""

from typing import Literal

from igwr_bridge._families.binomial import Binomial
from igwr_bridge._families.family import Family
from igwr_bridge._families.gaussian import Gaussian
from igwr_bridge._families.negative_binomial import NegativeBinomial
from igwr_bridge._families.poisson import Poisson, QuasiPoisson

__all__ = ["FAMILIES", "GAUSSIAN", "Family", "FamilyName", "NegativeBinomial"]

FamilyName = Literal["gaussian", "poisson", "quasipoisson", "negbin", "binomial"]

GAUSSIAN = Gaussian()
FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (GAUSSIAN, Poisson(), QuasiPoisson(), NegativeBinomial(), Binomial())
}

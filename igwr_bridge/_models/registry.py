"""The built-in models, in the order of the table. A new model is one line here."""

from dataclasses import replace

from igwr_bridge._models import bgwr, fs, global_regression, gwl
from igwr_bridge._models.autoregression import model as autoregression
from igwr_bridge._models.contract import Model
from igwr_bridge._models.forest import model as forest
from igwr_bridge._models.gam import model as gam
from igwr_bridge._models.gtwr import model as gtwr
from igwr_bridge._models.igwr import model as igwr
from igwr_bridge._models.igwr_gp import model as igwr_gp
from igwr_bridge._models.igwr_m import model as igwr_m
from igwr_bridge._models.mgwr import model as mgwr

_LISTED: dict[str, Model] = {
    **igwr.MODELS,
    "FS": fs.MODEL,
    "BGWR": bgwr.MODEL,
    "MGWR": mgwr.MODEL,
    "GWL": gwl.MODEL,
    "GTWR": gtwr.MODEL,
    "IGWR-M": igwr_m.MODEL,
    "GAM": gam.MODEL,
    "IGWR-GP": igwr_gp.MODEL,
    "Kriging": igwr_gp.KRIGING,
    "global": global_regression.MODEL,
    "SEM": autoregression.ERROR,
    "SAR": autoregression.LAG,
    "Forest": forest.MODEL,
}
MODELS = {name: replace(model, name=name) for name, model in _LISTED.items()}
SPELLINGS = {"OLS": "global", "GLM": "global"}
PAPER = ("IGWR-G", "IGWR-L", "FS", "BGWR", "MGWR", "GWL")  # which `compare` runs by default
# With a family or weights, the default is those of these that take them. Programs rely on the list.
FOR_FAMILIES = (*PAPER, "IGWR-M")

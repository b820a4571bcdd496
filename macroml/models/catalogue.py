"""The table of models. A new model needs its file and one line here."""

from macroml.models.adaptive_lasso import AL
from macroml.models.ar import AR
from macroml.models.bagging import Bagging
from macroml.models.boosted_trees import BT
from macroml.models.elastic_net import EN, Lasso
from macroml.models.factor_model import FM, SAF, TargetedFM
from macroml.models.fitting.base import Model
from macroml.models.linear_boosting import LB
from macroml.models.naive import RW, Mean
from macroml.models.network import NN
from macroml.models.random_forest import RF
from macroml.models.ridge import Ridge
from macroml.models.spline_boosting import SB
from macroml.models.subset_regression import CSR

MODELS: dict[str, type[Model]] = {
    "RW": RW,
    "Mean": Mean,
    "AR": AR,
    "FM": FM,
    "TargetedFM": TargetedFM,
    "SAF": SAF,
    "Ridge": Ridge,
    "Lasso": Lasso,
    "EN": EN,
    "AL": AL,
    "CSR": CSR,
    "Bagging": Bagging,
    "LB": LB,
    "SB": SB,
    "RF": RF,
    "BT": BT,
    "NN": NN,
}

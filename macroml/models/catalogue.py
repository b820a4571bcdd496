"""The table of models. A new model needs its file and one line here."""

from macroml.models.adaptive_lasso import AL
from macroml.models.ar import AR
from macroml.models.arima import ARIMA
from macroml.models.atkeson_ohanian import AO
from macroml.models.bagging import Bagging
from macroml.models.boosted_trees import BT
from macroml.models.bvar import BVAR
from macroml.models.distributed_lags import ADL
from macroml.models.dynamic_factor import DFM
from macroml.models.elastic_net import EN, Lasso
from macroml.models.ets import ETS
from macroml.models.factor_model import FM, SAF, TargetedFM
from macroml.models.fitting.base import Method
from macroml.models.kernel_ridge import KRR
from macroml.models.linear_boosting import LB
from macroml.models.naive import RW, Mean
from macroml.models.network import NN
from macroml.models.outside import Outside
from macroml.models.quantile_forest import QRF
from macroml.models.quantile_regression import QR
from macroml.models.random_forest import RF
from macroml.models.ridge import Ridge
from macroml.models.spline_boosting import SB
from macroml.models.subset_regression import CSR
from macroml.models.ucsv import UCSV

MODELS: dict[str, type[Method]] = {
    "RW": RW,
    "Mean": Mean,
    "AR": AR,
    "ADL": ADL,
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
    "KRR": KRR,
    "QR": QR,
    "QRF": QRF,
    "AO": AO,
    "UCSV": UCSV,
    "ARIMA": ARIMA,
    "ETS": ETS,
    "BVAR": BVAR,
    "DFM": DFM,
    "Outside": Outside,
}

"""The table of models. A new model needs its file and one line here."""

from macroml.models.arima.model import ARIMA
from macroml.models.atkeson_ohanian import AO
from macroml.models.auto.model import Auto
from macroml.models.base.method import Method
from macroml.models.boosting.linear import LB
from macroml.models.boosting.splines import SB
from macroml.models.bottom_up import BottomUp
from macroml.models.bvar.model import BVAR
from macroml.models.dfm.model import DFM
from macroml.models.estimators.network import NN
from macroml.models.ets.model import ETS
from macroml.models.kernel_ridge import KRR
from macroml.models.naive import RW, Mean
from macroml.models.ols.autoregressions import ADL, AR, FM, SAF, TargetedFM
from macroml.models.ols.bagging import Bagging
from macroml.models.ols.subset_regression import CSR
from macroml.models.outside import Outside
from macroml.models.penalised.elastic_net import AL, EN, Lasso
from macroml.models.penalised.ridge import Ridge
from macroml.models.probit import Probit
from macroml.models.quantile_regression import QR
from macroml.models.trees.boosted_trees import BT
from macroml.models.trees.random_forest import QRF, RF
from macroml.models.ucsv.model import UCSV

MODELS: dict[str, type[Method]] = {
    "Auto": Auto,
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
    "Probit": Probit,
    "AO": AO,
    "UCSV": UCSV,
    "ARIMA": ARIMA,
    "ETS": ETS,
    "BVAR": BVAR,
    "DFM": DFM,
    "Parts": BottomUp,
    "Outside": Outside,
}

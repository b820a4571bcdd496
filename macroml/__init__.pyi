from . import errors as errors
from .api import EachResults as EachResults
from .api import Plan as Plan
from .api import Results as Results
from .api import explain as explain
from .api import forecast as forecast
from .api import importance as importance
from .api import load as load
from .api import news as news
from .api import plan as plan
from .api import plot as plot
from .api import publish as publish
from .api import read as read
from .api import run as run
from .api import scenario as scenario

__version__: str

from . import datasets as datasets
from . import evaluation as evaluation
from . import limits as limits
from . import plots as plots
from . import priors as priors
from .checks import ConfoundingWarning as ConfoundingWarning
from .checks import ResolutionWarning as ResolutionWarning
from .data.events import Events as Events
from .io.reading import ReadError as ReadError
from .io.reading import read_events as read_events
from .data.rows import TiedEventsWarning as TiedEventsWarning
from .limits import SimulationLimitError as SimulationLimitError
from .models.epidemic.estimator import EpidemicHawkes as EpidemicHawkes
from .models.forecast import Forecast as Forecast
from .models.mixed.estimator import MixedHawkesRegressor as MixedHawkesRegressor
from .models.mmhp.estimator import MMHPClassifier as MMHPClassifier
from .models.npb.estimator import NPBHawkes as NPBHawkes
from .models.parametric.estimator import ParametricHawkes as ParametricHawkes
from .models.regressive.estimator import MutuallyRegressiveHawkes as MutuallyRegressiveHawkes
from .models.spatial.estimator import SpaceTimeHawkes as SpaceTimeHawkes
from .models.tracking import StateTracker as StateTracker
from .models.tracking import Tracker as Tracker
from .models.transformer import HawkesFeatures as HawkesFeatures
from .process.magnitudes import GutenbergRichter as GutenbergRichter
from .storage.archive import LoadError as LoadError
from .storage.archive import load as load

__version__: str

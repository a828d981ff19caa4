from .analysis.summary import summarize as summarize
from .api.folders import compare as compare
from .api.folders import figures as figures
from .api.folders import load as load
from .api.folders import report as report
from .api.folders import status as status
from .api.layers import build as build
from .api.measurements import measure as measure
from .api.networks import fit as fit
from .api.networks import generate as generate
from .api.outputs import write_network as write_network
from .api.replaying import replay as replay
from .api.running import run as run
from .base.errors import InputError as InputError
from .base.errors import RunError as RunError
from .degrees.reference import Reference as Reference
from .degrees.sampling import sample_degrees as sample_degrees
from .formats.grids.read_grid import read_grid as read_grid
from .formats.networks.read_network import read_network as read_network
from .grid.buses import Grid as Grid
from .grid.matching import Matching as Matching
from .grid.matching import match as match
from .job.schema import Job as Job
from .metrics.measuring import Metrics as Metrics
from .store.status import Status as Status

__version__: str

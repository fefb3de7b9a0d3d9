from ._results import Estimate as Estimate
from ._results import Record as Record
from ._results import Trajectory as Trajectory
from ._store import load as load
from ._store import save as save
from ._sweep import sweep as sweep

from ._results import Estimate as Estimate
from ._results import Record as Record
from ._results import Survival as Survival
from ._results import Trajectory as Trajectory
from ._running.sweep import sweep as sweep
from ._storage.saving import load as load
from ._storage.saving import save as save

from ._energy import energy as energy
from ._questions import trajectory as trajectory
from ._questions import transition_time as transition_time
from ._questions import upper_probability as upper_probability
from ._snapshots import Snapshots as Snapshots
from ._snapshots import snapshots as snapshots

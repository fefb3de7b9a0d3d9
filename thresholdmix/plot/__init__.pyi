from ._mean_field import activation as activation
from ._mean_field import drift as drift
from ._mean_field import potential as potential
from ._runs import snapshot as snapshot
from ._runs import trajectory as trajectory

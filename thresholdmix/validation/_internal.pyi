from ._levels import LEVELS as LEVELS
from ._paper.study import EffortName as EffortName
from ._replay import request_in as request_in
from ._sameness import sameness as sameness

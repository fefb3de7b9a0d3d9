from ._levels import LEVELS as LEVELS
from ._replay import request_in as request_in
from ._sameness import sameness as sameness

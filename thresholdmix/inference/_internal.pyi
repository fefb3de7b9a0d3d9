from ._data.periods import Calendar as Calendar
from ._data.periods import Time as Time
from ._data.study import adoption_periods as adoption_periods

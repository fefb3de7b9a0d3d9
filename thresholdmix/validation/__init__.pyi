from ._compare import compare as compare
from ._comparison import Comparison as Comparison
from ._comparison import LevelResult as LevelResult
from ._comparison import Pair as Pair
from ._replay import replay as replay

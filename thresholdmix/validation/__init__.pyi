from ._compare import compare as compare
from ._comparison import Comparison as Comparison
from ._comparison import LevelResult as LevelResult
from ._comparison import Pair as Pair
from ._paper.study import Claim as Claim
from ._replay import replay as replay
from ._reproduce import Reproduction as Reproduction
from ._reproduce import reproduce as reproduce

from ._fit import fit as fit
from ._result import FittedModel as FittedModel
from ._result import FittedParameter as FittedParameter

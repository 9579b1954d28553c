"""Optimize a simulator that has cheap, approximate levels.

`minimize` optimizes a Python function, and `Optimizer` is its search, to ask and tell. `serve`
makes a function a resident simulator, for the `fidgate` command and for NOMAD. The methods
themselves are in the executable that comes with this package.
"""

from fidgate._executable import executable
from fidgate._minimize import minimize
from fidgate._optimizer import Optimizer, Trial
from fidgate._result import OptimizeResult
from fidgate._scipy import scipy_method
from fidgate._serve import serve
from fidgate._warnings import FidgateWarning

__all__ = [
    "FidgateWarning",
    "OptimizeResult",
    "Optimizer",
    "Trial",
    "executable",
    "minimize",
    "scipy_method",
    "serve",
]

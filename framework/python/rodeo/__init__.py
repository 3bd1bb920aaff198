"""Risk-averse optimal design of two conducting materials under uncertain loads. Start with `rodeo.run`."""
from . import _kernel
from ._design import Design, DesignSpace
from ._errors import Error, InputError, Interrupted, RunWarning
from ._interfaces import (DesignUpdater, Factor, Law, Objective, Plugin, RiskMeasure, Sampler, Solution, SparseMatrix,
                          State, StateSolver, StochasticModel, UpdateRequest, Weighting)
from ._keys import Field, Key
from ._loading import check_plugin, plugin
from ._mesh import Mesh
from ._problem import Evaluation, Problem, run
from ._result import Iteration, Result, Temperature
from ._risks import COHERENT, Laws, Risk, cvar, quantile
from ._study import Study, study

__version__ = _kernel.version
__all__ = [
    "run", "study", "Problem", "Result", "Study", "Evaluation", "Iteration", "Temperature", "Mesh", "Design",
    "DesignSpace", "Error", "InputError", "Interrupted", "RunWarning", "warn",
    "Risk", "Laws", "COHERENT", "cvar", "quantile",
    "plugin", "check_plugin", "Plugin", "Key", "Field", "RiskMeasure", "StochasticModel", "Factor", "Sampler", "Law",
    "Objective", "Solution", "State", "Weighting", "StateSolver", "SparseMatrix", "DesignUpdater", "UpdateRequest"]


def warn(message: str) -> None:
    """For plugins: tells the user of the current run, and puts the message in its summary."""
    _kernel.warn(message)

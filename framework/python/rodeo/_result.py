"""What a run gives."""
import copy
import json
import os
import tempfile
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _kernel
from ._arrays import Indices, Reals
from ._design import Design
from ._errors import InputError
from ._mesh import Mesh
from ._notebook import framed
from ._settings import PathLike


class Iteration(NamedTuple):
    """One line of a run's history."""
    iteration: int
    """0 for the first design."""
    objective: float
    """The risk plus the regularizer."""
    risk: float
    alpha_fraction: float
    optimality: float
    """NaN where no derivative was taken."""
    trials: int
    solves: int


class Temperature(NamedTuple):
    """One state's temperature at the nodes."""
    mean: Reals
    deviation: Reals
    tail: Reals
    """The mean over the worst outcomes."""


class Result:
    """A finished or stopped run. It stays valid when its problem is gone."""

    def __init__(self, result: _kernel.Result, problem: _kernel.Problem, mesh: "LazyMesh") -> None:
        self._result, self._problem, self._mesh = result, problem, mesh
        self.summary: dict[str, Any] = json.loads(result.summary())
        """What summary.json holds."""

    def __repr__(self) -> str:
        return f"<Result: {self.status} after {self.summary['iterations']} iterations, risk {self.risk:.9g}>"

    def __getstate__(self) -> dict[str, Any]:
        """A pickle has all that can be read and the files that `save` writes, but not the kernel's problem."""
        names = "summary history mesh design third_material temperatures mesh_error_shares report _inputs _files"
        return {name: getattr(self, name) for name in names.split()}

    def __copy__(self) -> "Result":
        other = Result.__new__(Result)
        vars(other).update(vars(self))
        return other

    def __deepcopy__(self, memo: dict[int, Any]) -> "Result":
        other = copy.copy(self)
        shared = ("_result", "_problem", "_mesh", "mesh")  # They never change.
        own = {name: value for name, value in vars(self).items() if name not in shared}
        vars(other).update(copy.deepcopy(own, memo))
        return other

    @cached_property
    def _inputs(self) -> list[bytes]:
        return self._problem.inputs() if "_problem" in vars(self) else []

    @property
    def _files(self) -> dict[str, bytes]:
        if "_files" in vars(self):
            return dict(vars(self)["_files"])
        if "_result" not in vars(self):
            raise InputError("release 1.1 pickled this result, so it can only be read. Its `design` can start a run.")
        with tempfile.TemporaryDirectory() as folder:
            self.save(folder)
            return {file.name: file.read_bytes() for file in Path(folder).iterdir()}

    def _design_for(self, problem: _kernel.Problem) -> Design:
        if "_result" in vars(self):
            return problem.design_from(self._result)
        return problem.design_in(self._files["design.vtu"])

    def _repr_html_(self) -> str:
        return framed(self.report)

    @property
    def risk(self) -> float:
        return float(self.summary["risk"])

    @property
    def status(self) -> str:
        return str(self.summary["status"])

    @cached_property
    def history(self) -> NDArray[np.void]:
        """A row an iteration, with the columns of history.csv, as in `history["risk"]`."""
        return np.array(self._result.history(), dtype=[*Iteration.__annotations__.items(), ("step", "U64")])

    @cached_property
    def mesh(self) -> Mesh:
        return self._mesh.value

    @property
    def points(self) -> Reals:
        return self.mesh.points

    @property
    def cells(self) -> Indices:
        return self.mesh.cells

    @cached_property
    def design(self) -> Design:
        """θ and the conductivity, as design.vtu has them. They cannot be changed; a copy can."""
        design = self._result.design()
        design.theta.flags.writeable = design.conductivity.flags.writeable = False
        return design

    @cached_property
    def third_material(self) -> NDArray[np.bool_]:
        """True in each cell that is of neither material. Its θ is 0."""
        return np.isin(np.arange(len(self.theta)), self._result.third_cells())

    @property
    def theta(self) -> Reals:
        return self.design.theta

    @property
    def conductivity(self) -> Reals:
        return self.design.conductivity

    @cached_property
    def temperatures(self) -> list[Temperature]:
        """One for each state."""
        return [Temperature(*state) for state in self._result.temperatures()]

    @cached_property
    def mesh_error_shares(self) -> Reals:
        """Each cell's share of the summary's `mesh_error`."""
        return self._result.mesh_error_shares()

    @cached_property
    def report(self) -> str:
        """What report.html holds."""
        return self._result.report()

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Writes the files of `rodeo run`. Without `overwrite`, earlier results there move to `earlier`."""
        if "_result" in vars(self):
            self._result.save(os.fsencode(folder), overwrite, self._inputs)
        else:
            _kernel.save_files(self._files, os.fsencode(folder), overwrite, self._inputs)


class LazyMesh:
    """A problem and its results share one mesh, whose arrays are made only if someone asks."""

    def __init__(self, problem: _kernel.Problem) -> None:
        self._problem = problem

    @cached_property
    def value(self) -> Mesh:
        return self._problem.mesh()

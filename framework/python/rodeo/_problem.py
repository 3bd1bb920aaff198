"""Running a scenario, and evaluating designs under it."""
import json
import os
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _kernel
from ._arrays import Reals
from ._design import Design, DesignSpace
from ._errors import Error, InputError
from ._loading import refuse_run_while_loading
from ._mesh import Mesh
from ._result import LazyMesh, Result
from ._scenario import Changes, Scenario, kernel_scenario, with_contents
from ._session import Callback, Session
from ._settings import Folders, PathLike, Settings

AnyDesign = Design | Result | ArrayLike


class Evaluation(NamedTuple):
    risk: float
    objective: float
    """The risk plus the regularizer."""
    gradient: Reals
    """The objective's derivative by each cell's θ. If only θ was given, the conductivity moves with it."""
    conductivity_gradient: Reals
    """The objective's derivative by each entry of the conductivity: cells × d × d."""


class Problem:
    """A checked scenario with its mesh and loads, which can be optimised and evaluated any number of times.

    `set` changes keys by their paths, as in {"risk.tail": 0.1}, and None removes one. With `checkpoint`, a run saves
    its state in that file now and then. `verbose` prints what the command line prints.
    """

    def __init__(self, scenario: Scenario, set: Changes = None, *, plugin_folders: Folders = (),
                 threads: int | None = None, checkpoint: PathLike | None = None, verbose: bool = False) -> None:
        refuse_run_while_loading()
        made = kernel_scenario(scenario, set)
        document = json.loads(made.json())
        if isinstance(document, dict) and document.keys() & {"sweep", "cases"}:
            raise InputError("sweep or cases make this scenario a study. Run it with rodeo.study.")
        self._set_up(made, Settings(plugin_folders, threads, checkpoint), verbose)

    @classmethod
    def _of(cls, scenario: _kernel.Scenario, settings: Settings, verbose: bool) -> "Problem":
        problem = cls.__new__(cls)
        problem._set_up(scenario, settings, verbose)
        return problem

    def _set_up(self, scenario: _kernel.Scenario, settings: Settings, verbose: bool) -> None:
        self._session = Session(verbose)
        with self._session.working():
            self._problem = _kernel.Problem(scenario, settings, self._session)
        self._mesh = LazyMesh(self._problem)
        self._arguments = {**settings.arguments, "verbose": verbose}

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is set up again from the scenario."""
        return partial(Problem, **self._arguments), (self.scenario,)

    @property
    def scenario(self) -> dict[str, Any]:
        """With every default filled in. A mesh or table given as arrays has the name of the file that `save` writes."""
        return dict(with_contents(json.loads(self._problem.scenario()), self._problem.attachments()))

    @property
    def mesh(self) -> Mesh:
        return self._mesh.value

    @cached_property
    def space(self) -> DesignSpace:
        with self._session.turn:
            return self._problem.space()

    @property
    def initial_design(self) -> Design:
        return self._problem.initial_design()

    def evaluate(self, design: AnyDesign, conductivity: ArrayLike | None = None) -> Evaluation:
        """The risk and gradient of a Design, a Result, θ with its conductivity, or θ alone for isotropic composites.

        Nothing is imposed: neither the volume, nor held cells, nor that θ can give the conductivity.
        """
        with self._session.working():
            whole = self._design_of(design, conductivity)
            risk, objective, (by_theta, by_entries) = self._problem.evaluate(whole)
        # The kernel's entry off the diagonal stands for both of its places.
        by_entries *= (1 + np.eye(self.space.dimension)) / 2
        if conductivity is None and not isinstance(design, (Design, Result)):
            by_theta += self.space._isotropic_slope(whole.theta) * np.einsum("cii->c", by_entries)
        return Evaluation(risk, objective, by_theta, by_entries)

    def optimize(self, start: AnyDesign | None = None, *, callback: Callback | None = None,
                 progress: bool = True) -> Result:
        """`start` takes the place of the scenario's `initial`. A Result may be from another mesh.

        `callback(iteration, design)` sees each iterate, and returns True to stop the run. `progress` is for the bar
        in a notebook.
        """
        return self._run(lambda: self._problem.optimize(None if start is None else self._design_of(start)), callback,
                         progress)

    def resume(self, checkpoint: PathLike, *, callback: Callback | None = None, progress: bool = True) -> Result:
        """Goes on from a checkpoint file, or from the folder of a saved result."""
        file = os.path.join(checkpoint, "checkpoint.bin") if os.path.isdir(checkpoint) else checkpoint
        return self._run(lambda: self._problem.resume(os.fsencode(file)), callback, progress)

    def _design_of(self, design: AnyDesign, conductivity: ArrayLike | None = None) -> Design:
        if isinstance(design, (Design, Result)) and conductivity is not None:
            raise InputError("this design has its conductivity already. To give another, give theta beside it.")
        if isinstance(design, (str, os.PathLike)):
            raise InputError(f'{design!r} is no design. For a file, use set={{"initial": {{"design": FILE}}}}.')
        if isinstance(design, Result):
            return design._design_for(self._problem)
        if isinstance(design, Design):
            return self.space._checked(*design)
        return self.space.isotropic(design) if conductivity is None else self.space._checked(design, conductivity)

    def _run(self, work: Callable[[], _kernel.Result], callback: Callback | None, progress: bool) -> Result:
        with self._session.turn:
            if self._session.is_busy:
                raise InputError("this problem is running already. A callback may only evaluate designs.")
            iterations = json.loads(self._problem.scenario())["stop"]["iterations"]
            with self._session.working(callback, iterations, progress):
                result = self._session.result = Result(work(), self._problem, self._mesh)
                if result.status == "failed":
                    raise Error(result.summary["error"])
        return result


def run(scenario: Scenario, set: Changes = None, *, start: AnyDesign | None = None, callback: Callback | None = None,
        plugin_folders: Folders = (), threads: int | None = None, checkpoint: PathLike | None = None,
        verbose: bool = False, progress: bool = True) -> Result:
    """Optimises a scenario, given as a file or a dict. It writes nothing; see `Result.save`.

    The arguments are those of `Problem` and `Problem.optimize`.
    """
    problem = Problem(scenario, set, plugin_folders=plugin_folders, threads=threads, checkpoint=checkpoint,
                      verbose=verbose)
    return problem.optimize(start, callback=callback, progress=progress)

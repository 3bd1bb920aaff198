"""Risks on plain arrays. Each takes losses, of which larger ones are worse, and their probabilities.

The subgradient `pi` is a density: the risk's derivative by loss i is probabilities[i] * pi[i].
"""
import json
from functools import partial
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from . import _kernel
from ._arrays import Reals, distribution, reals
from ._errors import InputError
from ._scenario import plain_json
from ._settings import Folders, Settings


class Laws(NamedTuple):
    """What a risk measure promises. Rodeo relies on each promise, and `check_plugin` tests it."""
    convex: bool = False
    monotone: bool = False
    """Larger losses never lower the risk."""
    translation_equivariant: bool = False
    """R[J + c] = R[J] + c"""
    homogeneous: bool = False
    """R[cJ] = c R[J] for c > 0"""


COHERENT = Laws(True, True, True, True)


def _outcomes(losses: ArrayLike, probabilities: ArrayLike | None) -> tuple[Reals, Reals]:
    values = reals(losses, (None,), "losses")
    if len(values) == 0:
        raise InputError("losses is empty.")
    return values, distribution(probabilities, len(values), "probabilities")


def quantile(losses: ArrayLike, probabilities: ArrayLike | None = None, *, tail: float) -> float:
    """The least loss that is exceeded with a probability of at most `tail`. A tail of 0.05 gives the 95% quantile."""
    return _kernel.quantile(*_outcomes(losses, probabilities), tail)


def cvar(losses: ArrayLike, probabilities: ArrayLike | None = None, *, tail: float) -> tuple[float, Reals]:
    """The mean loss in the worst outcomes, whose probability is `tail`, and its `pi`.

    `pi` is 1 / tail in the tail, and 0 outside. An outcome that the tail cuts through gets its share.
    """
    return _kernel.cvar(*_outcomes(losses, probabilities), tail)


class Risk:
    """Any risk plugin with its keys, as in `Risk("cvar", tail=0.1)`. Calling it gives the risk and `pi`."""

    def __init__(self, plugin: str, *, plugin_folders: Folders = (), **keys: Any) -> None:
        self._block = plain_json({"plugin": plugin, **keys}, "risk")
        settings = Settings(plugin_folders)
        self._risk = _kernel.Risk(self._block, settings)
        self._folders = settings.arguments["plugin_folders"]

    @classmethod
    def _around(cls, risk: _kernel.Risk) -> "Risk":
        made = cls.__new__(cls)
        made._block, made._risk = '"of another plugin"', risk
        return made

    def __deepcopy__(self, _memo: object) -> "Risk":
        return self

    def __copy__(self) -> "Risk":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        if not isinstance(self._as_block(), dict):
            raise InputError("this risk is a key of another plugin, so it cannot be pickled by itself.")
        return partial(Risk, plugin_folders=self._folders, **self._as_block()), ()

    def _as_block(self) -> Any:
        return json.loads(self._block)

    def __repr__(self) -> str:
        return f"<Risk {self._block}>"

    def __call__(self, losses: ArrayLike, probabilities: ArrayLike | None = None) -> tuple[float, Reals]:
        return self._risk.evaluate(*_outcomes(losses, probabilities))

    @property
    def laws(self) -> Laws:
        return Laws(*self._risk.laws())

"""Designs, and the set that they are chosen from."""
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _kernel
from ._arrays import Indices, Reals, first_place, reals
from ._errors import InputError


class Design(NamedTuple):
    """A composite in each cell."""
    theta: Reals
    """The fraction of α, the poorer conductor."""
    conductivity: Reals
    """A symmetric tensor: cells × d × d."""


@dataclass(frozen=True, eq=False)
class DesignSpace:
    """The designs that a run may choose from."""
    alpha: float
    beta: float
    dimension: int
    alpha_fraction: float | None
    """The mean of θ over the whole mesh, if it is prescribed. Cells of a third material count, with θ = 0."""
    held: NDArray[np.bool_]
    """True for each cell that must keep its material."""
    _space: _kernel.Space = field(repr=False)
    tiles: Indices | None = None
    """In an UpdateRequest of a run on tiles: each cell's tile, numbered from 0. A design is the same throughout a tile.
    The held cells share the highest number."""

    def isotropic(self, theta: ArrayLike) -> Design:
        """The composites without a direction that runs start from."""
        fractions = self._fractions(theta)
        return Design(fractions, self._space.isotropic(fractions))

    def best_laminate(self, theta: ArrayLike, m: ArrayLike) -> Design:
        """In each cell, the composite of this θ whose conductivity A makes A : m largest."""
        fractions = self._fractions(theta)
        return Design(fractions, self._space.best_laminate((fractions, self._tensors(m, "m"))))

    def project(self, theta: ArrayLike, conductivity: ArrayLike) -> Design:
        """A nearby design that is allowed: held cells get their material, θ is shifted to meet the volume and cut off
        at 0 and 1, and each conductivity moves to the nearest that its θ can give."""
        return self._space.project(self._checked(theta, conductivity))

    def _checked(self, theta: ArrayLike, conductivity: ArrayLike) -> Design:
        return Design(reals(theta, self.held.shape, "theta"), self._tensors(conductivity, "conductivity"))

    def _isotropic_slope(self, theta: Reals) -> Reals:
        """The derivative of isotropic(), which is (harmonic mean + (d − 1) × arithmetic mean) / d."""
        harmonic = 1 / (theta / self.alpha + (1 - theta) / self.beta)
        slope: Reals = (self.alpha - self.beta) * (harmonic**2 / (self.alpha * self.beta) + self.dimension - 1)
        return slope / self.dimension

    def _fractions(self, theta: ArrayLike) -> Reals:
        given = reals(theta, None, "theta")
        fractions = np.full(self.held.shape, given) if given.ndim == 0 else reals(given, self.held.shape, "theta")
        faults = (fractions < 0) | (fractions > 1)
        if faults.any():
            raise InputError(f"theta is {fractions[faults][0]} at {first_place(faults)}, which is not from 0 to 1.")
        return fractions

    def _tensors(self, given: ArrayLike, what: str) -> Reals:
        tensors = reals(given, (len(self.held), self.dimension, self.dimension), what)
        # A finite difference in one entry may pass.
        faults = abs(tensors - tensors.swapaxes(1, 2)).max(axis=(1, 2)) > 1e-4 * abs(tensors).max(axis=(1, 2))
        if faults.any():
            raise InputError(f"{what} is not symmetric at {first_place(faults)}.")
        return tensors

"""A mesh as arrays, with the integrals that models and objectives need."""
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Indices, Reals, reals


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """Triangles or tetrahedra. In a plugin under MPI, it is this rank's part."""
    points: Reals
    """nodes × d"""
    cells: Indices
    """The nodes of each cell: cells × (d + 1)."""
    measures: Reals
    """Each cell's area or volume."""
    tiles: Indices
    """The tile of each cell. A design that is constant on tiles cannot exploit the mesh's error."""
    regions: dict[str, Indices]
    """The cells of each named region."""
    boundaries: dict[str, Indices]
    """The facets of each named boundary, with d nodes in a row."""
    extent: Reals
    """The lowest and the highest corner of the box around the whole body."""
    _sum: Callable[[Reals], Reals] = field(compare=False)

    def __repr__(self) -> str:
        return f"<Mesh: {self.dimension}D, {len(self.points)} nodes, {len(self.cells)} cells>"

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_sum": np.array}

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

    @property
    def centres(self) -> Reals:
        centres: Reals = self.points[self.cells].mean(axis=1)
        return centres

    def interpolate(self, nodal: ArrayLike) -> Reals:
        """Nodal fields at the quadrature points: cells × (d + 1) × fields. Each point has an equal share of its cell,
        and the rule is exact for quadratics. `interpolate(points)` gives the points themselves."""
        values = reals(nodal, (len(self.points), *np.shape(nodal)[1:]), "the nodal field")
        result: Reals = np.einsum("qk,ck...->cq...", self._hats(), values[self.cells])
        return result

    def integrate(self, values: ArrayLike) -> Reals:
        """The integral of fields against each node's hat function, from their values at the quadrature points."""
        given = reals(values, (*self.cells.shape, *np.shape(values)[2:]), "the integrand")
        shares = np.einsum("c,qk,cq...->ck...", self.measures / (self.dimension + 1), self._hats(), given)
        columns = shares.reshape(self.cells.size, -1).T
        sums = [np.bincount(self.cells.ravel(), column, len(self.points)) for column in columns]
        return np.stack(sums, axis=-1).astype(np.float64).reshape(len(self.points), *given.shape[2:])

    def sum_over_ranks(self, values: ArrayLike) -> Reals:
        """For plugins under MPI, where every rank must call. In a serial run it gives `values` back."""
        return self._sum(reals(values, None, "the summand")).reshape(np.shape(values))

    def _hats(self) -> Reals:
        own, other = (2 / 3, 1 / 6) if self.dimension == 2 else ((5 + 3 * 5**0.5) / 20, (5 - 5**0.5) / 20)
        return np.where(np.eye(self.dimension + 1) > 0, own, other)


def from_kernel(points: Reals, cells: Indices, measures: Reals, tiles: Indices, regions: list[tuple[str, Indices]],
                boundaries: list[tuple[str, Indices]], extent: Reals, add_up: Callable[[Reals], Reals]) -> Mesh:
    def by_name(groups: list[tuple[str, Indices]], shape: Any) -> dict[str, Indices]:
        return {name: np.concatenate([members for other, members in groups if other == name]).reshape(shape)
                for name, _ in groups}

    for array in points, cells, measures, tiles:  # All results of a problem share them.
        array.flags.writeable = False
    d = points.shape[1]
    return Mesh(points, cells.reshape(-1, d + 1), measures, tiles, by_name(regions, -1), by_name(boundaries, (-1, d)),
                extent, add_up)

"""Meshes and tables that are given as arrays, in the form of the files that the kernel reads and checks."""
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._arrays import Indices, Reals, indices, reals
from ._errors import InputError

GMSH_TYPES = {1: {2: 1}, 2: {3: 2, 4: 3}, 3: {4: 4, 5: 7, 6: 6, 8: 5}}  # by dimension and corners


def _elements(corners: Indices, numbers: Indices, dimension: int, group: int, what: str) -> bytes:
    if corners.shape[1] not in GMSH_TYPES[dimension]:
        counts = " or ".join(map(str, GMSH_TYPES[dimension]))
        raise InputError(f"{what} has {corners.shape[1]} corners in a row. Give {counts}.")
    if len(corners) == 0:
        raise InputError(f"{what} is empty.")
    header = np.array([GMSH_TYPES[dimension][corners.shape[1]], len(corners), 1], "=i4")
    rows = np.column_stack([numbers, np.full(len(corners), group), corners + 1])
    return header.tobytes() + rows.astype("=i4").tobytes()


def _groups(mesh: Mapping[str, Any], key: str, place: str) -> list[tuple[str, Any]]:
    groups = mesh.get(key, {})
    if not isinstance(groups, Mapping) or not all(isinstance(name, str) and name.isprintable() for name in groups):
        raise InputError(f"{place}.{key} must be a dict from names to arrays.")
    return list(groups.items())


def _members(given: Any, cells: int, what: str) -> Indices:
    values = reals(given, (None,), what)
    if np.asarray(given).dtype == bool or (len(values) == cells > 2 and np.isin(values, (0, 1)).all()):
        return np.flatnonzero(reals(values, (cells,), what))
    if len(np.unique(values)) < len(values):
        raise InputError(f"{what} lists a cell twice. Give each of its cells once, or a mask with an entry a cell.")
    return indices(values, (None,), cells, what)


def _lie_in_a_plane(points: Reals) -> bool:
    """To the rounding of single precision. Four corners are then a quadrilateral, and not a tetrahedron."""
    if len(points) < 3:
        return True
    extents = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(extents[2] <= 1e-6 * extents[1])


def mesh_file(mesh: Mapping[str, Any], place: str) -> bytes:
    """Binary MSH 2.2, from `points`, `cells`, and perhaps `regions` and `boundaries`."""
    points = reals(mesh["points"], (None, None), f"{place}.points")
    if points.shape[1] not in (2, 3) or len(points) < 3:
        raise InputError(f"{place}.points has the shape {points.shape}. Give a row a node, with 2 or 3 coordinates.")
    if "cells" not in mesh:
        raise InputError(f"{place}.cells: this key is missing. Give the nodes of each cell, counted from 0.")
    cells = indices(mesh["cells"], (None, None), len(points), f"{place}.cells")
    is_flat = points.shape[1] == 2 or cells.shape[1] == 3 or _lie_in_a_plane(points[np.unique(cells)])
    dimension = 2 if is_flat else 3
    blocks = [_elements(cells, np.arange(len(cells)), dimension, 0, f"{place}.cells")]
    count, names = len(cells), []
    for tag, (name, given) in enumerate(_groups(mesh, "regions", place), 1):
        what = f"{place}.regions.{name}"
        members = _members(given, len(cells), what)
        blocks.append(_elements(cells[members], members, dimension, tag, what))
        names.append(f'{dimension} {tag} "{name}"\n')
        count += len(members)
    for tag, (name, given) in enumerate(_groups(mesh, "boundaries", place), 1):
        what = f"{place}.boundaries.{name}"
        facets = indices(given, (None, None), len(points), what)
        blocks.append(_elements(facets, np.arange(len(facets)), dimension - 1, tag, what))
        names.append(f'{dimension - 1} {tag} "{name}"\n')
        count += len(facets)
    nodes = np.zeros(len(points), [("tag", "=i4"), ("place", "=f8", 3)])
    nodes["tag"] = np.arange(1, len(points) + 1)
    nodes["place"][:, :points.shape[1]] = points
    return b"".join([
        b"$MeshFormat\n2.2 1 8\n", np.array(1, "=i4").tobytes(), b"\n$EndMeshFormat\n",
        f"$PhysicalNames\n{len(names)}\n{''.join(names)}$EndPhysicalNames\n".encode(),
        f"$Nodes\n{len(points)}\n".encode(), nodes.tobytes(), b"\n$EndNodes\n",
        f"$Elements\n{count}\n".encode(), *blocks, b"\n$EndElements\n"])


def _field(entry: Any) -> str:
    if isinstance(entry, (int, float, np.number)):  # With an exponent, no point can be taken for a thousands' mark.
        return f"{entry:.17e}"
    return '"' + str(entry).replace('"', '""') + '"'


def table_file(table: Any, place: str) -> bytes:
    """CSV, from a dict of columns, a data frame or a structured array. Row i is on line i + 2."""
    names = list(table.dtype.names or ()) if isinstance(table, np.ndarray) else list(table.keys())
    if not names:
        raise InputError(f"{place}: a table needs named columns. Give a dict of arrays, or a data frame.")
    columns = [np.array(column.tolist() if isinstance(column, np.ndarray) else column, dtype=object)
               for column in (table[name] for name in names)]
    for name, column in zip(names, columns):
        if column.ndim != 1 or len(column) != len(columns[0]):
            raise InputError(f"{place}.{name} has the shape {column.shape}, but each column needs one entry a row.")
    labels = [table[name].index for name in names if hasattr(table[name], "iloc")]
    if not all(other.equals(labels[0]) for other in labels):
        raise InputError(f"{place}: its columns have different indices. Align them with pandas.DataFrame.")
    if labels and labels[0].dtype.kind in "OSU":  # They may mark rows of totals, which the kernel looks out for.
        names, columns = ["", *names], [np.array([str(label) for label in labels[0]], dtype=object), *columns]
    rows = [[str(name) for name in names], *zip(*columns)]
    return "".join(",".join(map(_field, row)) + "\n" for row in rows).encode()


def index_of(table: Any) -> Any:
    """The labels of a table's rows, if it comes from pandas."""
    columns = [] if isinstance(table, np.ndarray) else [table[name] for name in table.keys()]
    return next((column.index for column in columns if hasattr(column, "iloc")), None)


def _only_counts(index: Any) -> bool:
    return list(index) in (list(range(len(index))), list(range(1, len(index) + 1)))


def are_same_rows(first: Any, second: Any) -> bool:
    """Whether two indices come from one frame, or have the same labels that are more than a count of their rows."""
    if first is None or second is None or not first.equals(second):
        return False
    return bool(first.is_(second)) or not _only_counts(first)


def are_partly_same_rows(first: Any, second: Any) -> bool:
    if first is None or second is None or (_only_counts(first) and _only_counts(second)):
        return False
    return 2 * len(set(first) & set(second)) > max(len(first), len(second))

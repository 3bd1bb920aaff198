"""Reads part.svg and part.stl, and judges them with Gmsh and SciPy alone."""
import collections
import math
import re
import subprocess

import meshio
import numpy as np
from matplotlib.path import Path
from PIL import Image, ImageDraw
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import cg, spsolve


def loops_of(folder, material="beta"):
    path = re.search(f'id="{material}".*?d="(.*?)"', (folder / "part.svg").read_text(), re.S)[1]
    return [np.array([point.split() for point in loop.strip()[1:].split("L")], float)
            for loop in path.split("Z") if loop.strip()]


def area_of(loops):
    return sum(np.cross(loop, np.roll(loop, -1, axis=0)).sum() / 2 for loop in loops)


def is_within(loops, points):
    return sum(Path(loop).contains_points(points) for loop in loops) % 2 == 1


def picture_of(folder, pixels):
    """True in β, by x and y, for a part in the unit square."""
    picture = np.zeros((pixels, pixels), bool)
    for loop in loops_of(folder):
        one = Image.new("1", (4 * pixels, 4 * pixels))
        ImageDraw.Draw(one).polygon([(y, x) for x, y in 4 * pixels * loop], fill=1)
        picture ^= np.array(one)[2::4, 2::4]
    return picture


def share_too_thin(folder, width, pixels=800):
    """The larger of the two materials' shares that no disc of that diameter within the material covers."""
    beta, radius = picture_of(folder, pixels), width / 2 * pixels
    return max((ndimage.distance_transform_edt(ndimage.distance_transform_edt(own) < radius - 1)[own] > radius).mean()
               for own in (beta, ~beta))


def triangles_of(folder):
    """Of part.stl, after checking that each edge has exactly two facets, which agree in their orientation."""
    record = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
    triangles = np.frombuffer((folder / "part.stl").read_bytes(), record, offset=84)["corners"]
    edges = collections.Counter((t[i].tobytes(), t[i - 1].tobytes()) for t in triangles + 0 for i in range(3))
    assert all(count == 1 and edges[b, a] == 1 for (a, b), count in edges.items())
    return triangles.astype(float)


def volume_of(triangles):
    return np.linalg.det(triangles).sum() / 6


def _gmsh(folder, geometry, dimension, size):
    (folder / "own.geo").write_text(f"{geometry}\nMesh.MeshSizeMax = {size};\n")
    subprocess.run(["gmsh", f"-{dimension}", "own.geo", "-format", "msh22"], cwd=folder, check=True,
                   capture_output=True)
    mesh = meshio.read(folder / "own.msh")
    return mesh.points[:, :dimension], mesh.cells_dict["triangle" if dimension == 2 else "tetra"]


def mesh_square(folder, size):
    """Points, cells, and which are β, for a part in the unit square."""
    loops, numbers = loops_of(folder), {}
    for point in [(0, 0), (1, 0), (1, 1), (0, 1), *map(tuple, np.vstack(loops))]:
        numbers.setdefault(point, len(numbers) + 1)
    rim = sorted((p for p in numbers if {0, 1} & set(p)), key=lambda p: math.atan2(p[1] - 0.5, p[0] - 0.5))
    inner = [(tuple(a), tuple(b)) for loop in loops for a, b in zip(loop, np.roll(loop, -1, axis=0))
             if not any(a[i] == b[i] and a[i] in (0, 1) for i in (0, 1))]
    lines = [*zip(rim, rim[1:] + rim[:1]), *inner]
    geometry = "".join(f"Point({n}) = {{{x}, {y}, 0}};\n" for (x, y), n in numbers.items())
    geometry += "".join(f"Line({n}) = {{{numbers[a]}, {numbers[b]}}};\n" for n, (a, b) in enumerate(lines, 1))
    geometry += (f"Curve Loop(1) = {{1:{len(rim)}}}; Plane Surface(1) = {{1}}; Mesh.MeshSizeExtendFromBoundary = 0;"
                 f"Curve{{{len(rim) + 1}:{len(lines)}}} In Surface{{1}};")
    points, cells = _gmsh(folder, geometry, 2, size)
    return points, cells, is_within(loops, points[cells].mean(axis=1))


def _sides(cells):
    return np.sort(np.concatenate([np.delete(cells, k, axis=1) for k in range(4)]), axis=1)


def mesh_cube(folder, size):
    """The same for the unit cube. Gmsh fills the STL and the cube around it, whose skin is taken from part.vtu."""
    triangles, stored = triangles_of(folder), meshio.read(folder / "part.vtu")
    sides, counts = np.unique(_sides(stored.cells[0].data), axis=0, return_counts=True)
    skin = stored.points[sides[counts == 1]].astype("f4").astype(float)
    inner = triangles[~((triangles == 0).all(axis=1) | (triangles == 1).all(axis=1)).any(axis=1)]
    points, facets = np.unique(np.vstack([skin, inner]).reshape(-1, 3), axis=0, return_inverse=True)
    tags = [np.repeat([1, 2], [len(skin), len(inner)])]
    meshio.Mesh(points, [("triangle", facets.reshape(-1, 3))],
                cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags}).write(folder / "skin.msh", "gmsh22")
    points, cells = _gmsh(folder, 'Merge "skin.msh"; Surface Loop(1) = {1}; Volume(1) = {1}; Surface{2} In Volume{1};'
                          "Physical Volume(1) = {1}; Mesh.MeshSizeExtendFromBoundary = 0;", 3, size)
    # Cells that meet away from the STL are of one material, and the solid angle around one of them tells which.
    number = {point.tobytes(): n for n, point in enumerate(points.astype("f4") + 0)}
    walls = {tuple(sorted(number[corner.tobytes()] for corner in triangle)) for triangle in inner.astype("f4") + 0}
    sides, which = np.unique(_sides(cells), axis=0, return_inverse=True)
    is_open = np.array([side not in walls for side in map(tuple, sides.tolist())])
    meets = sparse.csr_matrix((is_open[which], (np.tile(np.arange(len(cells)), 4), which)))
    meets.eliminate_zeros()
    pieces = connected_components(meets @ meets.T)[1]

    def is_beta(piece):
        a, b, c = (triangles - points[cells[np.argmax(pieces == piece)]].mean(axis=0)).swapaxes(0, 1)
        a, b, c = (v / np.linalg.norm(v, axis=1)[:, None] for v in (a, b, c))
        return np.arctan2((a * np.cross(b, c)).sum(axis=1), 1 + (a * b + b * c + c * a).sum(axis=1)).sum() > np.pi

    return points, cells, np.array([is_beta(piece) for piece in range(pieces.max() + 1)])[pieces]


def energy(points, cells, conductivities, is_cold):
    """Under a unit source, by linear elements."""
    d = points.shape[1]
    corners = np.concatenate([np.ones((*cells.shape, 1)), points[cells]], axis=2)
    measures, gradients = abs(np.linalg.det(corners)) / math.factorial(d), np.linalg.inv(corners)[:, 1:]
    entries = np.einsum("c,cai,caj->cij", measures * conductivities, gradients, gradients)
    matrix = sparse.csr_matrix((entries.ravel(), (cells.repeat(d + 1, axis=1).ravel(), np.tile(cells, d + 1).ravel())))
    loads = np.bincount(cells.ravel(), measures.repeat(d + 1) / (d + 1))
    free = np.flatnonzero(~is_cold(points[:len(loads)]) & (loads > 0))
    matrix = matrix[free][:, free]
    if d == 2:
        return loads[free] @ spsolve(matrix, loads[free])
    values, failed = cg(matrix, loads[free], M=sparse.diags(1 / matrix.diagonal()), atol=0, maxiter=100000)
    assert not failed
    return loads[free] @ values

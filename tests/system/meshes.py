"""Meshes that the tests make themselves, with Gmsh."""
import subprocess

DISK = 'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1};'
BALL = 'SetFactory("OpenCASCADE"); Sphere(1) = {0, 0, 0, 1};'
# Two halves of the unit square. Cells of the left half are in two groups.
HALVES = """SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 0.5, 1}; Rectangle(2) = {0.5, 0, 0, 0.5, 1}; Coherence;
Physical Surface("west", 7) = {1}; Physical Surface("Küste", 8) = {2}; Physical Surface("both", 9) = {1, 2};
Physical Curve("left", 3) = Curve In BoundingBox{-0.1, -1, -1, 0.1, 2, 1};
Physical Curve("right", 4) = Curve In BoundingBox{0.9, -1, -1, 1.1, 2, 1};"""
CUBE = """SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Extrude{0, 0, 1}{Surface{1}; Layers{4}; Recombine;}
Physical Volume(1) = {1}; Physical Surface("left", 3) = Surface In BoundingBox{-0.1, -1, -1, 0.1, 2, 2};
Physical Surface("right", 4) = Surface In BoundingBox{0.9, -1, -1, 1.1, 2, 2};"""


def gmsh(folder, geometry, size, dimension=2, *options, name="part.msh"):
    (folder / "part.geo").write_text(f"{geometry}\nMesh.MeshSizeMax = {size}; Mesh.MeshSizeMin = {size};\n")
    subprocess.run(["gmsh", f"-{dimension}", "part.geo", "-o", name, *options], cwd=folder, check=True, capture_output=True)
    return {"file": name}

// A 40 mm by 30 mm plate with three chips. Lengths are in millimetres.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 40, 30};
Rectangle(2) = {8, 18, 0, 6, 6};
Rectangle(3) = {24, 16, 0, 8, 8};
Rectangle(4) = {17, 9, 0, 6, 3};
// Makes the chips and the plate share their nodes.
BooleanFragments{Surface{1}; Delete;}{Surface{2:4}; Delete;}

Physical Surface("cpu") = {2};
Physical Surface("gpu") = {3};
Physical Surface("memory") = {4};
Physical Surface("plate") = {5};
Physical Curve("cold_edge") = Curve In BoundingBox{-1, -1, -1, 41, 1, 1};
Mesh.MeshSizeMax = 1;

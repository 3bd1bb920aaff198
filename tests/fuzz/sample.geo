SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 1};
Transfinite Curve{:} = 3;
Transfinite Surface{1};
Recombine Surface{1};
Extrude{0, 0, 1}{Surface{1}; Layers{1}; Recombine;}
Physical Curve("edge") = {1};
Physical Surface("face") = {1};
Physical Volume("body") = {1};

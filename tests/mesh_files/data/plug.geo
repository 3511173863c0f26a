// A quarter of a cylinder of radius 1 and height 1.
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 0, 0, 1, 1, Pi / 2};
Physical Surface("mantle", 3) = {1};
Physical Volume("fluid", 1) = {1};
Mesh.MeshSizeMin = 2;

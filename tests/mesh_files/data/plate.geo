// A 2 x 1 plate with a round hole. The left side is in two groups, the right in none.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 2, 1};
Disk(2) = {0.75, 0.5, 0, 0.25};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
Physical Curve("inlet", 1) = Curve In BoundingBox{-0.1, -0.1, -1, 0.1, 1.1, 1};
Physical Curve("hole", 2) = Curve In BoundingBox{0.4, 0.1, -1, 1.1, 0.9, 1};
Physical Curve("Außen wand", 7) = Curve In BoundingBox{-0.1, -0.1, -1, 0.1, 1.1, 1};
Physical Curve("Außen wand", 7) += Curve In BoundingBox{-0.1, -0.1, -1, 2.1, 0.1, 1};
Physical Surface("fluid", 1) = {3};
Physical Surface(4) = {3};
Mesh.MeshSizeMin = 1;
Mesh.MinimumCirclePoints = 6;

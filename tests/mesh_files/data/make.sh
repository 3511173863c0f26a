#!/bin/sh
# Writes the files in this folder from the .geo files. They were made with Gmsh 4.15.2.
set -eu
cd "$(dirname "$0")"
plate="gmsh plate.geo -v 1 -2 -order 2"
plug="gmsh plug.geo -v 1 -3 -order 2"
$plate -format msh22 -o plate_22.msh
$plate -format msh22 -bin -save_parametric -o plate_22_binary_parametric.msh
$plate -format msh40 -save_parametric -o plate_40_parametric.msh
$plate -format msh41 -save_parametric -o plate_41_parametric.msh
$plate -format msh41 -bin -part 2 -part_ghosts -o plate_41_binary_partitioned.msh
$plug -format msh22 -bin -o plug_22_binary.msh
$plug -format msh41 -o plug_41.msh
$plug -format mesh -string "Mesh.SaveElementTagType = 2;" -o plug.mesh

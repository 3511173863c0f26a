"""The 2D box case of the `lans_alpha` example in NGSolve (pip install ngsolve scipy).

--method coupled: the four-field system assembled and factored at every step, as papers do.
--method split:   two Stokes factors made once, and a fixed-point iteration on convection.
Prints the last path's figures, and the seconds spent stepping (set-up left out).
"""

import argparse
import itertools
import json
import time
from typing import Any

import ngsolve as ng
import numpy as np
from ngsolve import CF, InnerProduct, div, dx, grad, x, y
from ngsolve.meshes import MakeStructured2DMesh

parser = argparse.ArgumentParser()
defaults = {
    "n": 48,
    "steps": 20,
    "modes": 10,
    "paths": 1,
    "threads": 1,
    "dt": 1e-3,
    "nu": 0.01,
    "alpha": 0.1,
    "additive": 0.1,
    "multiplicative": 0.5,
    "tolerance": 1e-10,
    "method": "split",
    "normals": "",
}
for name, default in defaults.items():
    parser.add_argument("--" + name, type=type(default), default=default)
o = parser.parse_args()
k = o.dt
ng.SetNumThreads(o.threads)

mesh = MakeStructured2DMesh(quads=False, nx=o.n, ny=o.n, flip_triangles=True)
X = ng.VectorH1(mesh, order=2, dirichlet=".*") * ng.H1(mesh, order=1)
(u, p), (v, q) = X.TnT()
corners = np.array([vertex.point for vertex in mesh.vertices])
ends = np.array([[vertex.nr for vertex in edge.vertices] for edge in mesh.edges])
px, py = np.vstack([corners, corners[ends].mean(axis=1)]).T
nodes = len(px)
free = ng.BitArray(X.FreeDofs())
free[2 * nodes] = False


def interpolant(values: Any) -> Any:
    """Nodal values as coefficients of NGSolve's hierarchical basis (edge shape: -1/8 at mid-edge)."""
    at_corners = values[: len(corners)]
    return np.r_[at_corners, -8 * (values[len(corners) :] - at_corners[ends].mean(axis=1))]


def exact(degree: int) -> Any:
    return dx(intrules={ng.TRIG: ng.IntegrationRule(ng.TRIG, degree)})


def stokes(stiffness: float) -> Any:
    """Mass plus stiffness; the tiny pressure block lets Cholesky run without pivoting."""
    form = u * v + stiffness * InnerProduct(grad(u), grad(v)) - p * div(v) - q * div(u)
    return ng.BilinearForm((form - 1e-12 * p * q) * dx, symmetric=True).Assemble().mat


def factor(stiffness: float) -> Any:
    return stokes(stiffness).Inverse(free, inverse="sparsecholesky")


def rotation(field: Any, trial: Any, test: Any) -> Any:
    g = grad(field)
    return ((g[1, 0] - g[0, 1]) * (trial[0] * test[1] - trial[1] * test[0])).Compile() * exact(5)


with ng.TaskManager():
    M = ng.BilinearForm(u * v * dx).Assemble().mat
    K = ng.BilinearForm(InnerProduct(grad(u), grad(v)) * dx).Assemble().mat
    U, V, dW = (ng.GridFunction(X) for _ in range(3))
    s, pi = np.sin, np.pi
    U.vec.FV().NumPy()[: 2 * nodes] = np.r_[
        interpolant((1 + px) * s(pi * px) ** 2 * s(2 * pi * py)),
        interpolant(-((1 + px) * s(2 * pi * px) + s(pi * px) ** 2 / pi) * s(pi * py) ** 2),
    ]
    projection = stokes(0).Inverse(free, inverse="umfpack")
    U0 = (projection * (M * U.vec)).Evaluate()
    V0 = (projection * (M * U0 + o.alpha**2 * (K * U0))).Evaluate()
    waves = itertools.product(range(1, o.modes + 1), repeat=2)
    modes = np.array([interpolant(2 * s(i * pi * px) * s(j * pi * py) / (i * i + j * j)) for i, j in waves])

    t, old, noise = ng.Parameter(0), U.components[0], dW.components[0]
    drift = ng.cos(2 * pi * t) * CF((y - 0.5, 0.5 - x)) - 0.1 * old
    kick = CF(tuple((o.additive + o.multiplicative * old[c]) * noise[c] for c in range(2)))
    load = ng.LinearForm(((V.components[0] + k * drift + kick).Compile() * v) * exact(6))

    if o.method == "split":
        momentum, smooth = factor(k * o.nu), factor(o.alpha**2)
        C = ng.BilinearForm(rotation(V.components[0], u, v))
        work, change = U.vec.CreateVector(), U.vec.CreateVector()

        def advance() -> None:
            C.Assemble()
            for _ in range(100):
                work.data = load.vec - k * (C.mat * U.vec)
                V.vec.data = momentum * work
                work.data = M * V.vec
                change.data = smooth * work - U.vec
                U.vec.data += change
                if change[: 2 * nodes].Norm() <= o.tolerance * U.vec[: 2 * nodes].Norm():
                    return
            raise RuntimeError("the fixed-point iteration did not converge")
    else:
        XX = ng.FESpace([*X.components, *X.components])
        (a, pa, b, pb), (c, qa, e, qb) = XX.TnT()
        A = ng.BilinearForm(XX)
        A += (a * c + k * o.nu * InnerProduct(grad(a), grad(c)) - pa * div(c) - qa * div(a)) * dx
        A += ((b - a) * e + o.alpha**2 * InnerProduct(grad(b), grad(e)) - pb * div(e) - qb * div(b)) * dx
        A += k * rotation(V.components[0], b, c)
        both = ng.BitArray(XX.FreeDofs())
        both[2 * nodes] = both[X.ndof + 2 * nodes] = False
        rhs, z = ng.GridFunction(XX).vec, ng.GridFunction(XX).vec

        def advance() -> None:
            A.Assemble()
            rhs[: X.ndof] = load.vec
            z.data = A.mat.Inverse(both, inverse="umfpack") * rhs
            V.vec.data, U.vec.data = z[: X.ndof], z[X.ndof :]

    rng = np.random.default_rng(0)
    start = time.perf_counter()
    for _ in range(o.paths):
        shape = (o.steps, 2 * len(modes))
        normals = np.loadtxt(o.normals, delimiter=",", ndmin=2) if o.normals else rng.standard_normal(shape)
        U.vec.data, V.vec.data = U0, V0
        for m in range(o.steps):
            t.Set(m * k)
            dW.vec.FV().NumPy()[: 2 * nodes] = np.sqrt(k) * (normals[m].reshape(2, -1) @ modes).ravel()
            load.Assemble()
            advance()
    seconds = time.perf_counter() - start


def product(matrix: Any, left: Any, right: Any) -> Any:
    return InnerProduct((matrix * left.vec).Evaluate(), right.vec)


print(
    json.dumps(
        {
            "u_l2": product(M, U, U) ** 0.5,
            "u_h1": product(K, U, U) ** 0.5,
            "v_l2": product(M, V, V) ** 0.5,
            "energy": 0.5 * product(M, V, U),
            "u_probe": list(old(mesh(0.3, 0.6))),
            "step_seconds": seconds,
        }
    )
)

"""Scalar equations by Diffrax in double precision, and their strong errors on noise that is kept."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import diffrax
import jax
import jax.numpy as jnp
import lineax
import numpy as np

from fields.scalar import Scalar, scalar
from fields.serve import Job, Run, summarise

jax.config.update("jax_enable_x64", True)

VERSION = f"Diffrax {diffrax.__version__}"
BATCH = 8192  # paths that make one state, which is about twice as quick as vmap
REFINEMENT = 32  # of the reference's grid

_programs: dict[str, Any] = {}


class KnownStep(diffrax.AbstractBrownianPath):
    """One step of a Brownian path that is drawn already."""

    increment: Any
    area: Any
    t0, t1 = -np.inf, np.inf  # type: ignore[assignment]
    levy_area = diffrax.SpaceTimeLevyArea  # type: ignore[assignment]

    def evaluate(self, t0: Any, t1: Any = None, left: bool = True, use_levy: bool = False) -> Any:
        if use_levy:
            return diffrax.SpaceTimeLevyArea(dt=jnp.asarray(t1 - t0), W=self.increment, H=self.area)
        return self.increment


def prepare(job: Job) -> Run:
    horizon = float(job.model["horizon"])
    needs_area = isinstance(_solver(job), diffrax.AbstractSRK)
    area: Any = diffrax.SpaceTimeLevyArea if needs_area else diffrax.BrownianIncrement

    def ensemble(h: Any, key: Any) -> Any:
        start = jnp.full(BATCH, float(job.model["state"]["x"]))
        noise = diffrax.UnsafeBrownianPath(start.shape, key, levy_area=area)  # which its manual calls quick
        quick: dict[str, Any] = {"max_steps": None, "adjoint": diffrax.ForwardMode()}
        ends = diffrax.diffeqsolve(_terms(job, noise), _solver(job), 0.0, horizon, h, start, **quick).ys
        return jnp.asarray(ends)[-1]

    keys = list(jax.random.split(jax.random.key(job.seed), -(-job.paths // BATCH)))
    program = _compiled(job, ensemble)
    program(horizon, keys[0]).block_until_ready()

    def run() -> tuple[float, float, float]:
        start = perf_counter()
        ends = np.concatenate([program(horizon / job.steps, key) for key in keys])
        return summarise(ends, (perf_counter() - start) * job.paths / len(ends))

    return run


def strong_error(job: Job) -> float:
    """In L² at the end: against the closed form, or else against the same solver on a finer grid."""

    def step(x: Any, h: Any, increment: Any, area: Any) -> Any:
        terms, solver = _terms(job, KnownStep(increment, area)), _solver(job)  # type: ignore[call-arg]
        return solver.step(terms, 0.0, h, x, None, solver.init(terms, 0.0, h, x, None), False)[0]

    program = _compiled(job, jax.vmap(step, (0, None, 0, 0)))

    def solve(increments: Any, areas: Any) -> Any:
        x = jnp.asarray(np.full(job.paths, float(job.model["state"]["x"])))
        for noise in zip(increments, areas, strict=True):
            x = program(x, job.model["horizon"] / len(increments), *noise)
        return np.asarray(x)

    fine = job.steps * REFINEMENT
    normals = np.random.default_rng(job.seed).standard_normal((2, fine, job.paths))
    increments, areas = normals * np.sqrt(job.model["horizon"] / fine / np.array([1, 12]))[:, None, None]
    reference = (_equation(job).exact or solve)(increments, areas)
    return float(np.sqrt(np.mean((solve(*_coarsened(increments, areas)) - reference) ** 2)))


def _coarsened(increments: Any, areas: Any) -> tuple[Any, Any]:
    """H is a step's mean of W less that of its chord."""
    increments, areas = (part.reshape(-1, REFINEMENT, part.shape[1]) for part in (increments, areas))
    total = increments.sum(axis=1)
    return total, (increments.cumsum(axis=1) - increments / 2 + areas).mean(axis=1) - total / 2


def _compiled(job: Job, function: Callable[..., Any]) -> Any:
    return _programs.setdefault(f"{job.problem} {job.options} {function.__name__}", jax.jit(function))


def _equation(job: Job) -> Scalar:
    return scalar(job.problem, job.model)


def _solver(job: Job) -> Any:
    return getattr(diffrax, job.options["solver"])()


def _terms(job: Job, noise: Any) -> Any:
    equation = _equation(job)
    drift = equation.stratonovich_drift  # which all these solvers expect

    def diffusion(t: Any, x: Any, _: None) -> Any:
        return lineax.DiagonalLinearOperator(equation.diffusion(x)) if x.ndim else equation.diffusion(x)

    return diffrax.MultiTerm(diffrax.ODETerm(lambda t, x, _: drift(x)), diffrax.ControlTerm(diffusion, noise))

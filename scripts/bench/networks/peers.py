"""The networks by Brian 2, vbjax, neurolib and tvbk, each with Euler's step in its usual precision."""

from importlib.metadata import version
from time import perf_counter
from typing import Any

import numpy as np
from fields.serve import Job, Run, summarise
from scipy import sparse

from networks.cases import CASES, DT, NOISE, SIDE, SPEED, Case

VERSION = ", ".join(f"{name} {version(name)}" for name in ("brian2", "vbjax", "neurolib", "tvbk"))


def prepare(job: Job) -> Run:
    simulate = _PEERS[job.options["peer"]](CASES[job.problem](), job)
    simulate()  # which compiles

    def run() -> tuple[float, float, float]:
        start = perf_counter()
        values, seconds = simulate()
        return summarise(np.asarray(values, float).ravel(), seconds or perf_counter() - start)

    return run


def _lags(case: Case) -> Any:
    return np.ceil(case.matrices["L"] / SPEED / DT).astype(int)


def _brian(case: Case, job: Job) -> Any:
    """One run after another, as a compiled program. Its synapses can't delay a state."""
    import brian2 as brian

    brian.set_device("cpp_standalone", build_on_run=False)
    brian.prefs.devices.cpp_standalone.openmp_threads = 1
    brian.defaultclock.dt = DT * brian.second
    equation = (
        f"dx/dt = (x - x*x*x + drive - total*x)/second + {NOISE}*xi/sqrt(second) : 1\ntotal : 1 (constant)\n"
    )
    units = brian.NeuronGroup(
        case.units, f"{equation}drive : 1{'' if case.matrices else ' (linked)'}", method="euler"
    )
    if case.matrices:
        edges = sparse.coo_array(case.weights())
        links = brian.Synapses(units, units, "w : 1 (constant)\ndrive_post = w*x_pre : 1 (summed)")
        links.connect(i=edges.col, j=edges.row)
        links.w, units.total, others = edges.data, edges.sum(axis=1), []
    else:
        others = [field := brian.NeuronGroup(1, "m : 1")]
        links = brian.Synapses(units, field, f"m_post = x_pre/{case.units} : 1 (summed)")
        links.connect()
        units.drive, units.total = brian.linked_var(field, "m"), 1
    units.x = 1
    brian.Network(units, links, *others).run(job.steps * brian.defaultclock.dt, namespace={})
    brian.device.build(directory="network", run=False)

    def simulate() -> Any:
        seconds = 0
        for _ in range(job.paths):
            brian.device.run(with_output=False)
            seconds += brian.device._last_run_time  # without the making of its synapses
        return units.x[:], seconds

    return simulate


def _vbjax(case: Case, job: Job) -> Any:
    """Its Euler step inside a scan of JAX's, with the runs side by side."""
    import jax
    import jax.numpy as jnp
    from vbjax.loops import euler_step

    shape, lags = (case.units, job.paths), _lags(case) if "L" in case.matrices else np.zeros(1, int)
    totals = np.asarray(case.weights().sum(axis=1), "f")[:, None] if case.matrices else 1
    edges: Any = sparse.coo_array(case.weights()) if case.matrices else None

    def drive(x: Any, past: Any, step: Any) -> Any:
        if job.problem == "mean field":
            return x.mean(axis=0)
        if job.problem == "lattice":
            u = x.reshape(SIDE, SIDE, -1)
            return (jnp.roll(u, 1, 0) + jnp.roll(u, -1, 0) + jnp.roll(u, 1, 1) + jnp.roll(u, -1, 1)).reshape(
                shape
            )
        if job.problem == "sparse":
            terms = edges.data.astype("f")[:, None] * x[edges.col]
            return jax.ops.segment_sum(terms, edges.row, case.units, indices_are_sorted=True)
        delayed = past[(step - lags) % len(past), np.arange(case.units)]
        return (case.weights().astype("f")[..., None] * delayed).sum(axis=1)

    def advance(held: Any, step: Any) -> Any:
        x, past = held[0], held[1].at[step % len(held[1])].set(held[0])
        noise = NOISE * DT**0.5 * jax.random.normal(jax.random.fold_in(jax.random.key(job.seed), step), shape)
        x = euler_step(x, lambda x: x - x * x * x + drive(x, past, step) - totals * x, DT, add=noise)
        return (x, past), None

    start = jnp.ones(shape), jnp.ones((lags.max() + 1, *shape))
    loop = jax.jit(lambda held: jax.lax.scan(advance, held, jnp.arange(job.steps))[0][0])
    return lambda: (loop(start).block_until_ready(), None)


def _neurolib(case: Case, job: Job) -> Any:
    """Its FitzHugh–Nagumo model is the case's, with the recovery held at 0 and the noise made white."""
    from neurolib.models.fhn import FHNModel

    model = FHNModel(Cmat=case.weights(), Dmat=case.matrices["L"])
    model.params |= {"alpha": 1.0, "beta": 0.0, "gamma": 1.0, "tau": 1e30, "epsilon": 1e30 / DT}
    model.params |= {"K_gl": 1.0, "signalV": SPEED}
    model.params |= {"dt": DT, "duration": job.steps * DT, "tau_ou": DT, "sigma_ou": NOISE / DT}
    model.params |= {"xs_init": np.ones((case.units, 1)), "ys_init": np.zeros((case.units, 1))}
    model.params["x_ext"] = np.zeros(case.units)

    def simulate() -> Any:
        return [model.run() or model.x[:, -1] for _ in range(job.paths)], None

    return simulate


def _tvbk(case: Case, job: Job) -> Any:
    """Its steps know only its own models. So its kernel takes the delayed sums, and NumPy the rest."""
    import tvbk

    edges, lags = sparse.csr_array(case.weights()), _lags(case)
    links = tvbk.Conn(case.units, edges.nnz)
    links.weights[:], links.indices[:], links.indptr[:] = edges.data, edges.indices, edges.indptr
    links.idelays[:] = lags[edges.nonzero()] + 1  # its first sum is for the step after
    ring = tvbk.Cx8s(case.units, 1 << int(lags.max() + 2).bit_length(), -(-job.paths // 8))
    past, drive, totals = ring.buf, ring.cx2, edges.sum(axis=1).astype("f")[:, None]

    def simulate() -> Any:
        rng, x, past[:] = np.random.default_rng(job.seed), np.ones(drive.shape, "f"), 1
        for step in range(job.steps):
            past[:, :, step % ring.num_time] = x
            tvbk.cxs8_j(ring, links, step)
            x += DT * (x - x * x * x + drive - totals * x) + NOISE * DT**0.5 * rng.standard_normal(
                x.shape, "f"
            )
        return x, None

    return simulate


_PEERS = {"Brian 2": _brian, "vbjax": _vbjax, "neurolib": _neurolib, "tvbk": _tvbk}

"""The README's question in Diffrax."""

from typing import Any

import diffrax
import jax
import jax.numpy as jnp

jax.config.update("jax_enable_x64", True)


def lowest(key: Any) -> Any:
    noise = diffrax.ControlTerm(lambda t, x, _: jnp.asarray(0.5), diffrax.UnsafeBrownianPath((), key))
    terms: Any = diffrax.MultiTerm(diffrax.ODETerm(lambda t, x, _: x - x**3), noise)
    options: Any = {"saveat": diffrax.SaveAt(steps=True), "max_steps": 1024, "adjoint": diffrax.ForwardMode()}
    return jnp.min(diffrax.diffeqsolve(terms, diffrax.Euler(), 0.0, 10.0, 10 / 1024, 1.0, **options).ys)


print(jnp.mean(jax.jit(jax.vmap(lowest))(jax.random.split(jax.random.key(0), 1900)) < -1))

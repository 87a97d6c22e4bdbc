"""Each word of the method language against plain NumPy, fed the same noise."""

import numpy as np
import pytest
from numpy.linalg import norm
from scipy.optimize import fsolve

import rtes
from rtes.engine.engine import Engine
from tests.engine.plain import method_of
from tests.engine.test_formula import PLANE, assert_same, plane_drift
from tests.studies.helpers import jumps, model, poisson, quiet

pytestmark = quiet


class Step:
    """One step of the equation PLANE, whose ζ is 2."""

    def __init__(self, noise, k, dw, marks):
        self.t, self.h, self.n, self.phi = k * noise.h, noise.h, noise.steps, noise.fractions[k]
        self.dw, self.marks = dw, marks
        self.drift = plane_drift

    def diffusion(self, t, v):
        return np.array([[0.2 * v[1], 0.1 * t], [0, 0.3 * np.cos(v[0])]])

    def noise(self, t, v):
        return self.diffusion(t, v) @ self.dw

    def jumps(self, t, v):
        total = sum(np.array([v[0] * np.expm1(z), z * z - t * z]) for z in self.marks)
        return total - 3 * self.h * np.array([v[0] * 0.25, 0.08 - 0.2 * t])

    def euler(self, t, v):
        return self.h * self.drift(t, v) + self.noise(t, v) + self.jumps(t, v)

    def milstein(self, t, v):
        sigma, total = self.diffusion(t, v), 0
        for i, j in np.ndindex(2, 2):
            slope = self.diffusion(t, v + 1e-30j * sigma[:, i])[:, j].imag / 1e-30
            total += slope * (self.dw[i] * self.dw[j] - (i == j) * self.h) / 2
        return total


def heun(s, x):
    def tamed(term, t, v):
        return term(t, v) / max(1, s.n**-0.5 * norm(v) ** 3)

    y = x + tamed(s.euler, s.t, x)
    return y + s.h / 2 * (tamed(s.drift, s.t + s.h, y) - tamed(s.drift, s.t, x))


def projected(s, x):
    y = x * min(1, 0.5 * s.h**-0.25 / norm(x))
    return y + s.euler(s.t, y)


def balanced(s, x):
    return x + s.euler(s.t, x) / (1 + s.h * norm(s.drift(s.t, x)) + norm(s.noise(s.t, x)))


def truncated(s, x):
    return x + s.euler(s.t, x * min(1, 0.3 * (10 * s.h**-0.25) ** (1 / 3) / norm(x)))


def by_term(s, x):
    mu = s.drift(s.t + s.h * s.phi, x)
    rough = s.noise(s.t, x) / (1 + s.h * norm(s.diffusion(s.t, x)) ** 2) + s.jumps(s.t, x)
    return x + s.h * mu / (1 + s.h * abs(mu)) + rough


def midpoint(s, x):
    known = x + s.noise(s.t, x) + s.jumps(s.t, x)
    return fsolve(
        lambda y: y - known - s.h * s.drift(s.t + s.h / 2, (x + y) / 2), x, xtol=1e-12, full_output=1
    )[0]


EULER = "x + h*drift(t, x) + noise(t, x) + jumps(t, x)"
CASES = {
    "heun": (method_of("heun", "clipped"), heun),
    "projected": (method_of("projected", "none", scale=0.5), projected),
    "balanced": (method_of("balanced", "none"), balanced),
    "truncated": (method_of("left", "truncated", scale=0.3), truncated),
    "by term": (
        method_of(
            taming={"divisor": {"drift": "1 + h*abs(drift(t, x))", "noise": "1 + h*norm(diffusion(t, x))^2"}}
        ),
        by_term,
    ),
    "functions": (
        method_of({"next": "x + tanh(h*drift(t, x)) + sin(noise(t, x)) - -jumps(t, x)"}, "none"),
        lambda s, x: x + np.tanh(s.h * s.drift(s.t, x)) + np.sin(s.noise(s.t, x)) + s.jumps(s.t, x),
    ),
    "milstein": (
        method_of({"next": f"{EULER} + milstein(t, x)"}, "none"),
        lambda s, x: x + s.euler(s.t, x) + s.milstein(s.t, x),
    ),
    "implicit": (
        method_of(
            {"stages": {"y": EULER.replace("drift(t, x)", "drift(t + h/2, (x + y)/2)")}, "next": "y"}, "none"
        ),
        midpoint,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_two_states_with_non_diagonal_noise(name):
    method, step = CASES[name]

    def plain(noise):
        dw = np.transpose([noise.increments("brownian", motion) for motion in "AB"])
        marks = noise.jumps("N", 3, lambda stream: 0.2 * stream.exponential())
        x = np.array([1.5, -1])
        for k in range(noise.steps):
            x = step(Step(noise, k, dw[k], marks[k]), x)
        return x

    assert_same(rtes.load_model(PLANE), method, [160, 40], plain, tolerance=1e-9)


def test_jumps_that_are_replayed_can_be_read_at_two_points():
    equation = rtes.load_model(
        model(
            1,
            drift="-x(t - 0)",
            jumps=jumps("sin(x*z)", poisson(5, "exponential", mean=1), compensated=False),
        )
    )
    scheme = {"stages": {"y": "x + jumps(t, x)"}, "next": "x + h*drift(t, y) + (jumps(t, x) + jumps(t, y))/2"}

    def plain(noise):
        x = 1.0
        for marks in noise.jumps("N", 5, lambda stream: stream.exponential()):
            y = x + np.sin(x * np.array(marks)).sum()
            x += -noise.h * y + (y - x + np.sin(y * np.array(marks)).sum()) / 2
        return x

    assert_same(equation, method_of(scheme, "none"), [64, 4], plain)


@pytest.mark.parametrize("name", ["double_well", "fitzhugh_nagumo"])
def test_a_formula_as_printed_gets_the_code_of_the_built_in_method(name):
    scheme = {"next": "x + drift(t + h*phi, x)*h + noise(t, x) + jumps(t, x)"}
    taming = {"parameters": {"S": 1, "p": 1.5}, "divisor": "1 + n^(-1/2)*(norm(x)/S)^(p*ζ)"}
    methods = method_of(), method_of(scheme, taming)
    built_in, own = (Engine(rtes.load_model(name), [m])._kernels[m, False].program for m in methods)
    assert own == built_in


def test_no_formula_brings_a_diverged_path_back():
    scheme = {"next": "where(abs(x) < 1e300, x + h*drift(t, x), 0) + h*drift(t, 0*x + 1)"}
    result = rtes.simulate(model(1e100, drift="x^5"), scheme=scheme, steps=4, runs=1)
    assert result.details["diverged"] == 1


def test_a_quadrature_may_compute_its_nodes():
    scheme = {"parameters": {"k": 2}, "next": "x + h*mean_drift(t, x, 1 + 2*k) + noise(t, x) + jumps(t, x)"}
    own, built_in = (
        rtes.simulate("double_well", taming="none", steps=64, runs=16, verify=False, **method).terminal.x
        for method in ({"scheme": scheme}, {"scheme": "integral", "nodes": 5})
    )
    np.testing.assert_allclose(own, built_in, rtol=1e-12)

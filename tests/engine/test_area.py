"""The space–time Lévy area H, for which ∫(W − W at the start) dt = h·(ΔW/2 + H) over a step."""

import numpy as np
import pytest
from scipy import stats

import rtes
from rtes.engine import Control, engine
from rtes.engine.kernels.builder import STEP_SIZE
from rtes.engine.kernels.track import Track
from tests.engine.plain import method_of

HORIZON, METHOD = 3, method_of(taming="none")
FOUR_SIGMA = 2 * stats.norm.sf(4)
JUMPS = {"kind": "compound_poisson", "rate": 2, "marks": {"kind": "normal", "mean": 0, "std": 1}}
MODEL = {
    "horizon": HORIZON,
    "state": dict.fromkeys(["v", "w", "integral_v", "integral_w"], 0),
    "drift": {"v": "sin(9*t)"},
    "diffusion": {"v": {"V": 1}, "w": {"W": 1}},
    "jumps": {"N": {"measure": JUMPS, "size": {"v": "z"}}},
}


class Integrals(Track):
    """Follows both Brownian motions and their integrals over time."""

    def __init__(self, noise, quantities):
        super().__init__(noise, quantities, [])

    stepped = ()

    def set_up(self):
        self.uses_area = True

    def step(self):
        for channel, name in enumerate("vw"):
            motion, integral = self.states[name], self.states[f"integral_{name}"]
            change, area = self.increment(channel), self.increment(self.noise.area_channel(channel))
            following = integral + STEP_SIZE * (motion + change / 2 + area)
            self.code.assign({motion: motion + change, integral: following})


@pytest.fixture(autouse=True)
def integrals_for_the_closed_form(monkeypatch):
    monkeypatch.setattr(engine, "ExactTrack", Integrals)


def plan_of(*grids):
    return engine.Engine(rtes.load_model(MODEL), [METHOD, None]).plan([engine.Grid(*g) for g in grids], 0)


def test_every_grid_has_the_same_integral_also_where_a_step_spans_chunks():
    plan = plan_of(*((steps, None) for steps in (6144, 3072, 96, 48, 12, 3)))
    saved = plan.run(range(40), [0, 2048, 4096, 6144], 4, Control()).saved
    assert plan.header.chunk_steps < 6144 // 12
    assert np.all(saved[0, 1:] != 0)
    np.testing.assert_allclose(saved, np.broadcast_to(saved[0], saved.shape), rtol=0, atol=1e-12)


def test_one_steps_area_gives_the_integral_of_the_fine_path():
    steps, runs = 2048, 512
    saved = plan_of((steps, None)).run(range(runs), range(steps + 1), 2, Control()).saved[0]
    coarse = plan_of((steps, None), (1, None)).run(range(runs), [0, steps], 4, Control()).final[1, 2:4]
    # The trapezoid rule misses the integrals of the bridges between the fine times.
    missed = (coarse - np.trapezoid(saved, dx=HORIZON / steps, axis=0)) / np.sqrt(HORIZON**3 / 12) * steps
    assert stats.kstest(missed.ravel(), "norm").pvalue > FOUR_SIGMA


@pytest.mark.parametrize("fine", [2, 8, 1024])
def test_areas_are_normal_and_independent_of_each_other_and_of_the_increments(fine):
    runs, h = 2**14, HORIZON / 2
    saved = plan_of((fine, None), (2, None)).run(range(runs), [0, fine // 2, fine], 4, Control()).saved[1]
    motions, integrals = saved[:, :2], saved[:, 2:]
    changes = np.diff(motions, axis=0)
    areas = np.diff(integrals, axis=0) / h - motions[:-1] - changes / 2
    draws = np.vstack([changes / np.sqrt(h), areas / np.sqrt(h / 12)]).reshape(8, runs)
    assert stats.kstest(draws[4:].ravel(), "norm").pvalue > FOUR_SIGMA
    standard_errors = np.sqrt((1 + np.eye(8)) / runs)
    assert np.all(np.abs(np.cov(draws) - np.eye(8)) < 4 * standard_errors)


def test_the_area_changes_no_other_noise_and_is_drawn_only_when_asked_for():
    plain, mixed = plan_of((4096, METHOD), (2, METHOD)), plan_of((4096, METHOD), (2, METHOD), (1, None))
    without, beside = (plan.run(range(40), [0, 4096], 1, Control()).final for plan in (plain, mixed))
    assert np.array_equal(without, beside[:2])
    assert (plain.header.area_channels, mixed.header.area_channels) == (0, 2)

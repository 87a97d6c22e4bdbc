"""What a network's run stores and shows, and that it repeats."""

import numpy as np
import pytest

import rtes
from rtes.cli.run import main
from tests.studies.helpers import quiet

pytestmark = quiet
KEYS = {"steps": 512, "saves": 16, "runs": 6, "verify": False}


@pytest.fixture(scope="module")
def neurons():
    return rtes.simulate("fitzhugh_nagumo_network", **KEYS)


def test_tables_pool_the_units(neurons):
    final, last = neurons.terminal, neurons.moments.query("t == 40 and variable == 'v'").iloc[0]
    assert list(final.unit[:3]) == [1, 2, 3] and len(final) == 6 * 200
    assert (last["mean"], last["std"]) == pytest.approx((final.v.mean(), final.v.std()))
    spikes = neurons.summary.iloc[-1]
    assert spikes.std_error == pytest.approx(final.groupby("run").spikes.mean().sem())
    counts = neurons.events.groupby(["run", "unit"]).size()
    assert counts.to_dict() == final[final.spikes > 0].set_index(["run", "unit"]).spikes.to_dict()


def test_the_density_is_that_of_the_first_run(neurons):
    density = neurons.population.query("t == 40 and variable == 'v'")
    width, first = np.diff(density.x)[0], neurons.terminal.query("run == 0").v
    assert density.density.sum() * width == pytest.approx(1, abs=0.02)
    assert np.average(density.x, weights=density.density) == pytest.approx(first.mean(), abs=width / 2)


def test_figures(neurons):
    density, units, *_ = neurons.plot().axes
    assert (density.get_ylabel(), units.get_ylabel()) == ("v", "unit")
    drawn = units.collections[0].get_array()
    assert drawn[:, -1].tolist() == neurons.terminal.query("run == 0").v.tolist()
    raster = neurons.plot(figure="events").axes[0]
    assert len(raster.lines[0].get_xdata()) == 3 * (neurons.events.run == 0).sum()
    for name in ("paths", "phase", "quantity"):
        assert neurons.plot(figure=name).axes[0].has_data()


def test_a_folder_keeps_the_data_and_repeats_the_run(tmp_path, monkeypatch, blank_figures):
    weights = np.random.default_rng(0).normal(size=(4, 4))
    model = {"horizon": 1, "matrices": {"A": weights}, "parameters": {"I": np.arange(4.0)}, "state": {"x": 0}}
    model |= {"drift": {"x": "I + sum(A[i, j]*x[j])"}, "diffusion": {"x": {"W": 1}}}
    first = rtes.simulate(model, out=tmp_path / "first", **KEYS)
    assert "its row" in (tmp_path / "first" / "equation.tex").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path / "first")
    assert main(["model=./model.yaml", "study=simulate", "study.steps=512", "runs=6", "out=../again"]) == 0
    assert rtes.load_run(tmp_path / "again").terminal.equals(first.terminal)


def test_dask_gives_the_same_bits(neurons):
    pytest.importorskip("distributed")
    again = rtes.simulate("fitzhugh_nagumo_network", executor="dask", **KEYS)
    assert again.terminal.equals(neurons.terminal) and again.population.equals(neurons.population)


def test_the_kernel_does_not_depend_on_the_units():
    from tests.studies.helpers import prepare

    studies = [prepare("allen_cahn", {"study": "simulate", "model.units": units}) for units in (128, 100_000)]
    assert studies[0].plan.programs == studies[1].plan.programs

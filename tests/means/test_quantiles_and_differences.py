"""What is read from the final rows: exact quantiles, and the changes from job to job."""

import math

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.stats import binom, norm

import rtes
from rtes.cli.run import main
from rtes.results.neighbours import neighbours
from tests.studies.helpers import model, quiet

pytestmark = quiet
MOTION = model(0, drift="a", diffusion=1, parameters={"a": 0})


def test_quantiles_are_numpys_and_their_intervals_cover():
    chances = [1e-5, 0.001, 0.5, 0.975]
    result = rtes.simulate(MOTION, quantiles=chances, runs=20_000, steps=4)
    table, ends = result.quantiles, np.sort(result.terminal.x)
    assert list(table.value) == pytest.approx(np.quantile(ends, chances), rel=1e-12)
    assert table.low[0] == -math.inf and np.all(
        np.abs(table.value - norm.ppf(chances)) < table.high - table.low
    )
    first, last = (np.searchsorted(ends, table[end][1:]) for end in ("low", "high"))
    covered = binom.cdf(last, len(ends), chances[1:]) - binom.cdf(first, len(ends), chances[1:])
    assert np.all((covered >= 0.95) & (covered < 0.985))
    assert "Quantiles of the final values" in result._repr_html_()


def test_a_lost_path_leaves_no_quantile():
    table = rtes.simulate(MOTION, quantity="log(x + 2)", quantiles=0.5, steps=4).quantiles
    assert list(table.value.isna()) == [False, True]


@pytest.mark.parametrize("chance", [0, 1.5, "half"])
def test_only_probabilities_are_taken(chance):
    with pytest.raises(rtes.InputError, match=r"study\.quantiles"):
        rtes.simulate(MOTION, quantiles=[chance])


def swept(folder, *words):
    (folder / "m.yaml").write_text(yaml.safe_dump(MOTION))
    common = [f"model={folder / 'm.yaml'}", "study=simulate", "study.quantity=max(x, 0)", "figures=none"]
    assert main(["-m", *common, *words, f"out={folder / 'out'}"]) == 0
    return [pd.read_parquet(folder / "out" / f"{name}.parquet") for name in ("differences", "terminal")]


def test_shared_noise_cancels(tmp_path, capsys):
    table, ends = swept(tmp_path, "model.parameters.a=0,0.01")
    changes = ends.pivot(index="run", columns="job", values="quantity").diff(axis=1)[1]
    (row,) = table.itertuples()
    assert (row.from_job, row.to_job, row.paired) == (0, 1, True)
    assert (row.value, row.std_error) == pytest.approx((changes.mean(), changes.sem()))
    assert abs(row.value - 0.00502) < 4 * row.std_error < 0.0005
    assert "Changes from job to job" in capsys.readouterr().out


def test_jobs_that_share_no_noise_are_not_paired(tmp_path):
    table, _ = swept(tmp_path, "runs=100,200", "seed=1,2")
    assert len(table) == 4 and list(table.paired) == [False] * 4
    assert np.all(table.value.abs() < table.high - table.low)


def test_each_job_is_compared_along_each_key():
    grid = [{"a": a, "b": b} for a in (1, 2) for b in (1, 2, 3)]
    assert sorted(neighbours(grid)) == [(0, 1), (0, 3), (1, 2), (1, 4), (2, 5), (3, 4), (4, 5)]
    assert list(neighbours([{"a": n, "b": -n} for n in range(3)])) == [(0, 1), (1, 2)]

"""Statements do what they say, written out or shared, against the same steps in NumPy."""

import ctypes

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtes
from rtes.engine import LANES, Control, Engine, Grid, cache, while_compiling
from rtes.engine.code.words import ROWS
from rtes.engine.code.writer import Code
from rtes.engine.simd import lowering
from rtes.expressions.graph import ZERO, evaluate, evaluate_all, where
from rtes.studies.settings import Settings
from scripts.bench import large_models
from tests.engine.plain import PathNoise, final_rows, method_of

KERNEL = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 5, *[ctypes.c_int64] * 3)
START = np.random.default_rng(0).integers(-3, 4, (3, LANES)).astype(float)


def forget_kernels(patch, folder, most_weight):
    patch.setenv("RTES_CACHE", str(folder / str(most_weight)))
    patch.setattr(cache, "_linked", {k: v for k, v in cache._linked.items() if k == cache.RUNTIME})
    patch.setattr(lowering, "MOST_WEIGHT", most_weight)


def rows_after(code):
    program, rows = code.finish(), START.copy()
    frame = np.empty((cache.frame_rows(program), LANES))
    KERNEL(cache.address_of(program))(rows.ctypes.data, None, None, None, frame.ctypes.data, 0, 0, 0)
    return rows


# Few forms on few variables, so that a statement often repeats a part that an earlier one has made stale.
FORMS = [lambda a, b: a, lambda a, b: a**1.0 + ZERO, lambda a, b: a - b, lambda a, b: (a - b) * 0.5 + a]
FORMS += [lambda a, b: where(a - b > 0, b, a - b), lambda a, b: (a > b) + (a - b)]
INDEX = st.integers(0, 2)
VALUES = st.dictionaries(INDEX, st.tuples(st.sampled_from(FORMS), INDEX, INDEX), min_size=1)
STATEMENTS = st.recursive(
    VALUES, lambda inner: st.tuples(st.sampled_from(["if", "twice"]), st.lists(inner, min_size=1, max_size=3))
)


def write(code, xs, statements):
    for statement in statements:
        if isinstance(statement, dict):
            code.assign({xs[i]: form(xs[a], xs[b]) for i, (form, a, b) in statement.items()})
        else:
            with code.counting(2) if statement[0] == "twice" else code.if_any(xs[0] - xs[1] > 2):
                write(code, xs, statement[1])


def follow(values, xs, statements):
    for statement in statements:
        if isinstance(statement, dict):
            roots = [form(xs[a], xs[b]) for form, a, b in statement.values()]
            values |= dict(zip([xs[i] for i in statement], evaluate_all(roots, values), strict=True))
        else:
            for _ in range(2 if statement[0] == "twice" else int(evaluate(xs[0] - xs[1] > 2, values).any())):
                follow(values, xs, statement[1])


@pytest.mark.parametrize("most_weight", [lowering.MOST_WEIGHT, 0])
@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(statements=st.lists(STATEMENTS, min_size=2, max_size=5))
def test_assignments_branches_and_loops(tmp_path_factory, most_weight, statements):
    code = Code()
    xs = [code.reals("x", ROWS[i]) for i in range(3)]
    write(code, xs, statements)
    for i, x in enumerate(xs):
        code.store(ROWS, i, x)
    follow(values := dict(zip(xs, START, strict=True)), xs, statements)
    with pytest.MonkeyPatch.context() as patch:
        forget_kernels(patch, tmp_path_factory.getbasetemp(), most_weight)
        np.testing.assert_array_equal(rows_after(code), [values[x] for x in xs])


def test_memory_is_read_again_after_a_store():
    code = Code()
    for _ in range(2):
        code.store(ROWS, 0, ROWS[0] * 2 + ROWS[1])
    np.testing.assert_array_equal(rows_after(code)[0], 4 * START[0] + 3 * START[1])


def plan_of(document, scheme="randomized"):
    model = rtes.load_model(document)
    given = Settings(model, {"study": {"name": "simulate"}, "scheme": scheme, "taming": "substep"})
    method = given.method()
    return Engine(model, [method], given.quantities()).plan([Grid(64, method), Grid(4, method)], seed=0)


@pytest.mark.parametrize(
    ("document", "scheme"),
    [
        (large_models.everything(8), "heun"),
        (large_models.long_drift(20), "randomized"),
        (large_models.jump_sources(2), "milstein"),
        (large_models.mean_field(4), "implicit"),
        ("sdde_switching", "randomized"),
        ("integrate_and_fire", "shark"),
    ],
)
def test_shared_code_gives_the_same_bits(document, scheme, monkeypatch, tmp_path):
    plan, finals, frames = plan_of(document, scheme), [], []
    body = plan.programs[-1].body
    usual_path = lowering._weight(body) - sum(map(lowering._weight, lowering._seldom_parts(body)))
    for most_weight in (10**9, usual_path, 0):
        forget_kernels(monkeypatch, tmp_path, most_weight)
        finals.append(plan.run(range(40), [0, 64], 1, Control()).final)
        frames.append(cache.frame_rows(plan.programs[-1]))
    assert frames[0] == 0 and all(frames[1:])
    assert np.isfinite(finals[0][0, 0]).all() and finals[0][0, 0].std() > 0
    assert finals[0].tobytes() == finals[1].tobytes() == finals[2].tobytes()


@pytest.mark.parametrize("make", [large_models.events, large_models.first_times, large_models.ring])
def test_a_listing_grows_with_its_model_and_shared_code_does_not(make, monkeypatch):
    monkeypatch.setattr(lowering, "MOST_WEIGHT", 0)
    small, large = (plan_of(make(size)).programs[-1] for size in (10, 40))
    assert len(large.listing) < 4.4 * len(small.listing)  # its names and numbers have more digits
    few, many = (str(lowering.kernel_module(program.body)).count("\n") for program in (small, large))
    assert many < 1.2 * few


def test_many_regimes_are_read_from_a_table():
    size, runs = 12, range(20)
    rates = np.random.default_rng(0).uniform(0, 1, (size, size)).round(2) * (1 - np.eye(size))
    generator = (rates - np.diag(rates.sum(axis=1))).round(2).tolist()
    switching = {"generator": generator, "initial": 3, "values": {"a": [k * k for k in range(size)]}}
    model = rtes.load_model({"horizon": 1, "state": {"x": 0}, "drift": {"x": "a"}, "switching": switching})
    x, regime = final_rows(model, method_of("left", "none"), [32], runs)[0, :2]
    paths = np.array([PathNoise(0, run, 1, 32, 32).regimes(generator, 2) for run in runs])
    np.testing.assert_array_equal(regime, paths[:, -1] + 1)
    np.testing.assert_allclose(x, (paths[:, :-1] ** 2).mean(axis=1), rtol=1e-13)


def test_progress_hears_of_a_compilation_and_of_nothing_else(monkeypatch, tmp_path):
    plan, ticks = plan_of(large_models.ring(3)), []
    plan.compile()
    forget_kernels(monkeypatch, tmp_path, lowering.MOST_WEIGHT)
    with while_compiling(lambda: ticks.append(1)):
        plan.compile()
        plan.compile()
    assert ticks == [1]

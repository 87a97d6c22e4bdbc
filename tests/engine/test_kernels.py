"""What is generated, what it compiles to, and how it is cached."""

import os
import platform
import re
import subprocess
import sys

import numpy as np
import pytest

import rtes
from rtes.engine import Control, Stopped
from rtes.engine.engine import Engine, Grid
from tests.engine.plain import final_rows, method_of


def plan_of(model, steps=8, method=None):
    method = method or method_of()
    return Engine(model, [method]).plan([Grid(steps, method)], seed=0)


def machine_code(compiled):
    return compiled._library.get_asm_str()


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 instructions")
def test_hot_loops_are_vector_instructions_and_need_no_library():
    from rtes.engine.simd import compiler

    model = rtes.load_model(
        {"horizon": 1, "state": {"x": 1}, "drift": {"x": "exp(t)*log(x) + cos(x*t)"}, "zeta": 2}
    )
    step = machine_code(compiler.kernel_function(plan_of(model).sources[1]))
    noise = machine_code(compiler.driver_function())
    packed, scalar = (len(re.findall(rf"(?:add|mul|div|sub)\d*{kind}d", step)) for kind in "ps")
    assert packed > 10 * scalar
    assert all(instruction in noise for instruction in ("paddq", "psrlq", "mulpd"))
    assert not re.search(r"\b_?(exp|log|pow)\b", step)


def test_numbers_change_no_source():
    base = plan_of(rtes.load_model("double_well"))
    changes = {"parameters.p": 2, "parameters.rate": 0, "parameters.beta_hat": 1, "horizon": 3}
    other = plan_of(rtes.load_model("double_well", changes), steps=100, method=method_of(scale=7))
    assert other.sources == base.sources
    assert other.key != base.key


def test_no_name_of_a_user_reaches_the_source():
    names = {"horizon": 1, "state": {"import_os": 1}, "parameters": {"evil": 2}}
    model = rtes.load_model(names | {"drift": {"import_os": "evil"}, "diffusion": {"import_os": {"exit": 1}}})
    assert not re.search("import_os|evil|exit", plan_of(model).sources[1])


def test_a_plain_model_pays_for_no_feature():
    plan = plan_of(rtes.load_model({"horizon": 1, "state": {"x": 1}, "drift": {"x": "-x"}}))
    loop = plan.sources[1].split("for i in range(count):")[1]
    assert plan.sources[0] is None
    assert len(plan.streams) == 0
    assert not re.search(r"\b(if|while|load|draw)\b| / ", loop)


def test_memory_follows_the_delay_and_not_the_steps():
    def rows(delay, horizon, steps):
        drift = {"x": f"-x(t - {delay})"}
        return plan_of(
            rtes.load_model({"horizon": horizon, "state": {"x": 1}, "drift": drift}), steps
        ).header.state_rows

    assert rows(1, 10, 1000) == rows(1, 1000, 100_000) == rows(2, 10, 1000) - 100
    assert rows(11, 10, 10**6) == rows(11, 10, 10)
    with pytest.raises(rtes.InputError, match="delays need"):
        rows(5, 10, 2**30)


def test_more_levels_or_runs_change_no_path():
    model = rtes.load_model("double_well", {"parameters.rate": 20})
    few = final_rows(model, method_of(), [2048, 64], range(21, 26))
    many = final_rows(model, method_of(), [2048, 512, 64, 2], range(50))
    assert np.array_equal(few, many[[0, 2], :, 21:26])


def test_a_block_stops_when_asked():
    control = Control()
    control.stop()
    with pytest.raises(Stopped):
        plan_of(rtes.load_model("double_well"), 2**32).run(range(16), [0, 2**32], 1, control)


LOAD = """
import ctypes, sys
from rtes.engine.cache import address_of
source = "def kernel(rows, noise, fractions, numbers, tables, first, count, eventful): return 42"
kernel = ctypes.CFUNCTYPE(ctypes.c_int64)(address_of(source))
print(kernel(), "compiled" if "numba" in sys.modules else "cached")
"""


def test_cache_is_shared_by_concurrent_runs_and_mends_itself(tmp_path):
    def start():
        environment = os.environ | {"RTES_CACHE": str(tmp_path)}
        return subprocess.Popen(
            [sys.executable, "-c", LOAD], env=environment, stdout=subprocess.PIPE, text=True
        )

    assert [process.communicate()[0].split()[0] for process in [start(), start()]] == ["42", "42"]
    assert start().communicate()[0] == "42 cached\n"
    (entry,) = tmp_path.iterdir()
    damaged = bytearray(entry.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    entry.write_bytes(damaged)
    assert start().communicate()[0] == "42 compiled\n"
    assert entry.read_bytes() != damaged


WARM = """
import sys, rtes
print(rtes.simulate("double_well", steps=1024, runs=1).terminal.x[0], "numba" in sys.modules)

import numba

@numba.cfunc("float64(float64)")
def reciprocal(x):
    return 1 / x

reciprocal.ctypes(0)
"""


def test_a_warm_run_needs_no_numba_and_leaves_it_working():
    expected = rtes.simulate("double_well", steps=1024, runs=1).terminal.x[0]
    warm = subprocess.run([sys.executable, "-c", WARM], capture_output=True, text=True, check=True)
    assert warm.stdout == f"{expected} False\n"
    assert "ZeroDivisionError" in warm.stderr

"""What is generated, and what it compiles to."""

import platform
import re

import numpy as np
import pytest

import rtes
from rtes.engine import Control, Engine, Grid, Stopped, compiler
from rtes.engine.processor import processor
from rtes.engine.simd.lowering import kernel_module, runtime_module
from tests.engine.plain import final_rows, method_of


def plan_of(model, steps=8, method=None):
    method = method or method_of()
    return Engine(model, [method]).plan([Grid(steps, method)], seed=0)


def machine_code(module):
    machine = compiler.target_machine(processor())
    return machine.emit_assembly(compiler.optimized(str(module), machine, hoists=False))


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 instructions")
def test_hot_loops_are_vector_instructions_and_need_no_library():
    model = rtes.load_model(
        {"horizon": 1, "state": {"x": 1}, "drift": {"x": "exp(t)*log(x) + cos(x*t)"}, "zeta": 2}
    )
    step = machine_code(kernel_module(plan_of(model).programs[1].body))
    noise = machine_code(runtime_module())
    packed, scalar = (len(re.findall(rf"(?:add|mul|div|sub)\d*{kind}d", step)) for kind in "ps")
    assert packed > 10 * scalar
    assert all(instruction in noise for instruction in ("paddq", "psrlq", "mulpd"))
    assert not re.search(r"\b_?(exp|log|pow)\b", step)


def test_numbers_change_no_program():
    base = plan_of(rtes.load_model("double_well"))
    changes = {"parameters.p": 2, "parameters.rate": 0, "parameters.beta_hat": 1, "horizon": 3}
    other = plan_of(rtes.load_model("double_well", changes), steps=100, method=method_of(scale=7))
    assert other.programs == base.programs
    assert other.key != base.key


def test_no_name_of_a_user_reaches_the_program():
    names = {"horizon": 1, "state": {"import_os": 1}, "parameters": {"evil": 2}}
    model = rtes.load_model(names | {"drift": {"import_os": "evil"}, "diffusion": {"import_os": {"exit": 1}}})
    assert not re.search("import_os|evil|exit", plan_of(model).programs[1].listing)


def test_a_plain_model_pays_for_no_feature():
    plan = plan_of(rtes.load_model({"horizon": 1, "state": {"x": 1}, "drift": {"x": "-x"}}))
    loop = plan.programs[1].listing.split("# a step")[1].split("# keep")[0]
    assert plan.programs[0] is None
    assert len(plan.streams) == 0
    assert not re.search(r"\b(if|while|noise|rows|draw)\b| / ", loop)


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

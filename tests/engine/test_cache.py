"""The cache among processes, threads, forks and processors. Each script gets a process and an empty cache."""

import os
import signal
import subprocess
import sys

import pytest

from rtes.engine.processor import LEVELS, processor

KERNELS = """
import ctypes, os, signal, sys, threading
from rtes.engine import cache
from rtes.engine.code.words import EVENTFUL, whole
from rtes.engine.code.writer import Code

def answer(number):
    code = Code()
    code.assign({EVENTFUL: whole(number)})
    return ctypes.CFUNCTYPE(ctypes.c_int64)(cache.address_of(code.finish()))()
"""
PAUSED_COMPILATION = """
answer(1), answer(2)
cache._linked.popitem()  # so that it is only on the disk
begun, go_on = threading.Event(), threading.Event()

def paused():
    with cache.while_compiling(lambda: (begun.set(), go_on.wait())):
        answer(3)

threading.Thread(target=paused).start()
begun.wait()
"""
LOAD = KERNELS + 'print(answer(42), "compiled" if "rtes.engine.simd.lowering" in sys.modules else "cached")'
WELL = """
import hashlib, sys, rtes
paths = rtes.simulate("double_well", steps=64, runs=40, verify=False).terminal.x.to_numpy()
print(hashlib.sha256(paths.tobytes()).hexdigest(), "rtes.engine.simd.lowering" in sys.modules)
"""


@pytest.fixture
def start(tmp_path):
    def begin(script, **variables):
        environment = os.environ | {"RTES_CACHE": str(tmp_path)} | variables
        pipes = dict.fromkeys(["stdout", "stderr"], subprocess.PIPE)
        return subprocess.Popen([sys.executable, "-c", script], env=environment, text=True, **pipes)

    return begin


@pytest.fixture
def output_of(start):
    return lambda script, **variables: "".join(start(script, **variables).communicate(timeout=200)).strip()


def test_cache_is_shared_by_concurrent_runs_and_mends_itself(start, output_of, tmp_path):
    assert [process.communicate()[0].split()[0] for process in [start(LOAD), start(LOAD)]] == ["42", "42"]
    assert output_of(LOAD) == "42 cached"
    (entry,) = tmp_path.iterdir()
    damaged = bytearray(entry.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    entry.write_bytes(damaged)
    assert output_of(LOAD) == "42 compiled"
    assert entry.read_bytes() != damaged


def test_a_cached_kernel_waits_for_no_other_compilation(output_of):
    assert output_of(KERNELS + PAUSED_COMPILATION + "print(answer(1), answer(2)); go_on.set()") == "1 2"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks")
def test_a_child_forked_during_a_compilation_can_compile(output_of):
    fork = """
os.register_at_fork(before=go_on.set)
if os.fork() == 0:
    signal.alarm(100)
    os._exit(answer(4))
print(os.waitstatus_to_exitcode(os.wait()[1]), answer(5))
"""
    assert output_of(KERNELS + PAUSED_COMPILATION + fork, PYTHONWARNINGS="ignore") == "4 5"


def test_threads_that_want_one_kernel_compile_it_once(output_of, tmp_path):
    race = """
from concurrent.futures import ThreadPoolExecutor
print(set(ThreadPoolExecutor(8).map(answer, [6] * 8)), cache._compile.cache_info().misses)
"""
    assert output_of(KERNELS + race) == "{6} 1"
    assert [path.suffix for path in tmp_path.iterdir()] == [".kernel"]


@pytest.mark.skipif(any(f"+{f}" not in processor().features for f in LEVELS["x86-64-v3"]), reason="no AVX2")
def test_each_processor_has_its_own_entries_and_the_same_bits(output_of):
    digest, has_compiled = output_of(WELL, RTES_CPU="native").split()
    assert has_compiled == "True"
    assert output_of(WELL, RTES_CPU="x86-64-v3") == f"{digest} True"
    assert output_of(WELL, RTES_CPU="x86-64-v3") == f"{digest} False"


def test_an_unknown_processor_is_refused_and_the_advice_works(output_of):
    refusal = output_of(LOAD, RTES_CPU="pentium")
    assert "InputError: RTES_CPU is `pentium`" in refusal
    for choice in refusal.split("choose from ")[1].rstrip(".").split(", "):
        assert output_of(LOAD, RTES_CPU=choice) == "42 compiled"


APART = KERNELS + "from rtes.engine import compiler; compiler.MOST_LINES_IN_PROCESS = 0\n"


def test_another_process_compiles_what_is_long_whatever_its_start_up_prints(output_of, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import atexit; print('hello'); atexit.register(print, 'bye')")
    script = APART + "compiler.optimized = None; print(answer(7))"
    assert output_of(script, PYTHONPATH=str(tmp_path)).split() == ["hello", "7", "bye"]


def test_without_another_process_this_one_compiles(output_of):
    assert output_of(APART + "sys.executable = 'no such program'; print(answer(8))") == "8"


@pytest.mark.skipif(sys.platform != "linux", reason="signals")
def test_an_interrupt_ends_a_long_compilation_and_its_process(start, tmp_path):
    (stuck := tmp_path / "stuck.py").write_text("import time; time.sleep(600)")
    script = f"""{APART}
compiler.__file__ = {str(stuck)!r}
try:
    with cache.while_compiling(lambda: print("tick", flush=True)):
        answer(9)
except KeyboardInterrupt:
    print(repr(open(f"/proc/self/task/{{os.getpid()}}/children").read()))
"""
    process = start(script)
    assert [process.stdout.readline() for _ in range(3)] == ["tick\n"] * 3
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=100)[0].split()[-1] == "''"
    assert list(tmp_path.iterdir()) == [stuck]

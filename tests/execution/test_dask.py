"""Against real `dask scheduler` and `dask worker` processes on loopback."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE

import pandas as pd
import pytest

distributed = pytest.importorskip("distributed")

import psutil  # noqa: E402

import rtes  # noqa: E402
from rtes.errors import RunError  # noqa: E402
from rtes.results.ledger import LedgerRunner, MemoryLedger  # noqa: E402
from rtes.runs.executors import cluster  # noqa: E402
from rtes.runs.executors.cluster import cluster_executor  # noqa: E402
from rtes.runs.executors.local_cluster import _DIE_WITH_PARENT  # noqa: E402
from tests.execution.toy import Toy, run_and_check, wait_until  # noqa: E402

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
NO_RTES = "import sys; sys.modules['rtes'] = None"


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        contact = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", contact, preload=NO_RTES)
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        self.address = json.loads(contact.read_text())["address"]
        self.client = distributed.Client(self.address, set_as_default=False)

    def _start(self, *arguments, preload):
        script = self.folder / f"preload_{len(self.processes)}.py"
        script.write_text(preload)
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *LOOPBACK, "--preload", script],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])},
            stderr=subprocess.DEVNULL,
        )
        self.processes.append(process)
        return process

    def add_workers(self, count=1, preload=""):
        before = len(self.client.nthreads())
        options = ["--no-nanny", "--nthreads", "1", "--local-directory", self.folder]
        workers = [self._start("worker", self.address, *options, preload=preload) for _ in range(count)]
        wait_until(lambda: len(self.client.nthreads()) == before + count)
        return workers

    def keep_workers(self, count):
        alive = [worker for worker in self.processes[1:] if worker.poll() is None]
        for worker in alive[count:]:
            worker.kill()
            worker.wait()
        alive = alive[:count]
        wait_until(lambda: len(self.client.nthreads()) == len(alive))
        return alive + self.add_workers(count - len(alive))

    def close(self):
        self.client.close()
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    started = Cluster(tmp_path_factory.mktemp("dask"))
    yield started
    started.close()


def test_no_workers(dask, monkeypatch):
    dask.keep_workers(0)
    monkeypatch.setattr(cluster, "WAIT_FOR_WORKERS_SECONDS", 0.2)
    with pytest.raises(RunError, match=f"dask worker {dask.address}"), cluster_executor(dask.address, 1):
        pass


def test_all_workers_share_the_blocks_and_get_the_task_once(dask, tmp_path):
    workers = sorted(worker.pid for worker in dask.keep_workers(2))
    task = Toy(200, pause=0.003, log=tmp_path / "log")
    with cluster_executor(dask.address, 1) as executor, distributed.get_task_stream(dask.client) as stream:
        run_and_check(executor, task)
        assert executor.threads == 2
    assert sorted(pid for _, pid in task.events("unpickled")) == workers
    assert sorted(index for index, _ in task.events("start")) == list(range(200))
    assert sorted({pid for _, pid in task.events("start")}) == workers
    assert 2 < len(stream.data) < 100  # several blocks to a dask task
    wait_until(lambda: not dask.client.who_has())


def test_batches_in_flight_are_bounded(dask, monkeypatch):
    dask.keep_workers(2)
    monkeypatch.setattr(cluster, "BATCH_BYTES", 1)
    known = []

    def count_tasks(merged):
        known.append(dask.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))

    with cluster_executor(dask.address, 1) as executor:
        run_and_check(executor, Toy(40), count_tasks)
    assert 2 < max(known) <= 2 * (2 * cluster.BATCHES_IN_FLIGHT_PER_THREAD) + 1  # dask forgets a little late


def test_an_interrupt_frees_the_workers(dask, tmp_path):
    dask.keep_workers(2)
    task = Toy(100, pause=100, log=tmp_path / "log")

    def interrupt(label, done, total):
        if len(task.events("start")) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), cluster_executor(dask.address, 1) as executor:
        LedgerRunner(executor, MemoryLedger(), interrupt).run(task, "toy")
    wait_until(lambda: sorted(task.events("stopped")) == sorted(task.events("start")), seconds=9)


def test_a_block_s_error_reaches_the_caller(dask):
    dask.keep_workers(2)
    with pytest.raises(ZeroDivisionError, match="block 5"), cluster_executor(dask.address, 1) as executor:
        run_and_check(executor, Toy(20, fails_at=5))


def test_a_worker_killed_midway_changes_no_bit(dask, tmp_path):
    victim, survivor = dask.keep_workers(2)
    task = Toy(150, pause=0.005, log=tmp_path / "log")
    with cluster_executor(dask.address, 1) as executor:
        run_and_check(executor, task, lambda merged: merged == 20 and victim.kill())
    assert {pid for _, pid in task.events("start")} == {victim.pid, survivor.pid}


@pytest.mark.filterwarnings("ignore::rtes.RtesWarning")
def test_a_real_study_equals_the_threads_bit_for_bit(dask):
    dask.keep_workers(2)
    settings = {"levels": "4..7", "reference_level": 10, "runs": 20_000, "quantity": "x^2"}
    spread = rtes.convergence("double_well", **settings, executor="dask", address=dask.address)
    local = rtes.convergence("double_well", **settings)
    for name in ("errors", "rates", "weak"):
        pd.testing.assert_frame_equal(getattr(spread, name), getattr(local, name), check_exact=True)


def test_the_task_outlives_the_only_worker_that_had_it(dask, tmp_path):
    (victim,) = dask.keep_workers(1)
    task = Toy(60, pause=0.005, log=tmp_path / "log")

    def replace_worker(merged):
        if merged == 2:
            dask.keep_workers(0)
            dask.add_workers()

    with cluster_executor(dask.address, 1) as executor:
        run_and_check(executor, task, replace_worker)
    first, second = (pid for _, pid in task.events("unpickled"))
    assert first == victim.pid != second


@pytest.mark.parametrize(
    ("preload", "message"),
    [
        ("import rtes; rtes.__version__ = '0.0.1'", "has rtes 0.0.1, and this process has rtes"),
        ("import rtes.engine as engine; engine.STREAM_VERSION = -1", "has other code"),
        (NO_RTES, "has no working rtes"),
    ],
)
def test_a_worker_with_another_rtes_is_refused_early_or_late(dask, preload, message):
    dask.keep_workers(1)
    message = rf"worker at tcp://127\.0\.0\.1:\d+ {message}"
    with pytest.raises(RunError, match=message), cluster_executor(dask.address, 1) as executor:
        run_and_check(executor, Toy(9999, pause=0.01), lambda n: n == 1 and dask.add_workers(1, preload))
    with pytest.raises(RunError, match=message), cluster_executor(dask.address, 1):
        pass


OTHER_PYTHON = """
import distributed.versions as versions
truth = versions.get_system_info()
versions.get_system_info = lambda: truth | {"python": "3.99.1.final.0"}
"""


def test_a_worker_with_another_python_is_refused_before_it_is_sent_code(dask):
    dask.keep_workers(0)
    (worker,) = dask.add_workers(1, OTHER_PYTHON)
    with pytest.raises(RunError, match=r"has Python 3\.99, and this"), cluster_executor(dask.address, 1):
        pass
    imported = dask.client.run(lambda: "rtes" in sys.modules)
    worker.kill()
    worker.wait()
    assert list(imported.values()) == [False]


def test_a_local_worker_leaves_standard_input_free_and_dies_with_its_parent():
    script = f"{_DIE_WITH_PARENT}\nprint(os.read(0, 1), flush=True)\nthreading.Event().wait(60)\nos._exit(1)"
    with subprocess.Popen([sys.executable, "-c", script], stdin=PIPE, stdout=PIPE, text=True) as worker:
        assert worker.stdout.readline() == "b''\n"
        worker.stdin.close()
        assert worker.wait() == 0


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:  # bound, so that it is nobody else's, but not listening
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with (
            pytest.raises(RunError, match=f"reach a dask scheduler at {address}"),
            cluster_executor(address, 1),
        ):
            pass


def test_a_scheduler_that_dies_midway(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    doomed = Cluster(tmp_path)
    try:
        doomed.add_workers()
        doomed.client.close()
        with pytest.raises(RunError, match="Lost the dask"), cluster_executor(doomed.address, 1) as executor:
            run_and_check(executor, Toy(9999, pause=0.01), lambda n: n == 5 and doomed.scheduler.kill())
    finally:
        doomed.close()


def test_the_local_cluster_keeps_to_loopback_and_leaves_nothing_running():
    me = psutil.Process()
    before = set(me.children())
    with cluster_executor(None, 2) as executor:
        run_and_check(executor, Toy(30))
        assert executor.threads == 2
        workers = set(me.children()) - before
        listening = [c for p in (me, *workers) for c in p.net_connections() if c.status == "LISTEN"]
    assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
    assert workers
    assert not any(worker.is_running() for worker in workers)

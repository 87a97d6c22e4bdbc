"""Running a sweep's jobs side by side, through one of Hydra's launchers."""

import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from secrets import token_hex
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from rtes.errors import InputError, RunError, describe, suggestion
from rtes.files.typed_values import as_text
from rtes.runs.executors.cores import usable_cores
from rtes.runs.hydra_loader import hydra_loader
from rtes.runs.interrupts import interrupt_first, interruptible, raise_if_interrupted
from rtes.runs.job import Execution
from rtes.runs.resolvers import resolvers_restored
from rtes.runs.stored_jobs import StoredJobs

LAUNCHER = "hydra/launcher"
_BY_CLASS = {"JoblibLauncher": "joblib", "LocalLauncher": "submitit_local", "SlurmLauncher": "submitit_slurm"}
# rtes writes the folders itself, and keeps no log.
_QUIET = [
    "hydra/hydra_logging=none",
    "hydra/job_logging=none",
    "hydra.output_subdir=null",
    "hydra.job.name=rtes",
]
_QUIET += ["hydra.job.chdir=false", "hydra.sweep.dir=.", "hydra.sweep.subdir=."]
_EXTRAS = {"joblib": "joblib", "submitit_local": "submitit", "submitit_slurm": "submitit"}


@dataclass(frozen=True)
class Launcher:
    name: str
    overrides: list[str]  # in Hydra's grammar
    jobs_at_once: int | None
    cores_per_job: int | None

    def run(self, jobs: StoredJobs, names: list[str], execution: Execution) -> None:
        if self.name == "submitit_slurm":
            # Without a number, a job takes the cores that Slurm gives it.
            try:
                self._launch(jobs, names, partial(_work, execution, self.cores_per_job), len(names))
            except Exception as error:
                raise RunError(f"The launcher failed. {_gist(error)}") from error
            return

        asked = [(jobs.read(name)["execution"] | execution)["threads"] or 0 for name in names]
        at_once, threads = share_cores(
            usable_cores(), len(names), self.jobs_at_once, max(asked) or self.cores_per_job
        )
        worker = partial(_work, execution, threads)
        # submitit's local launcher starts all that it is given at once.
        size = len(names) if self.name == "joblib" else at_once
        for start in range(0, len(names), size):
            batch = names[start : start + size]
            try:
                self._launch(jobs, batch, worker, at_once)
            except Exception:
                # A worker that dies takes the whole launch with it. Alone, it can take only its own job.
                for name in batch:
                    if jobs.state(name)[0] not in ("finished", "failed"):
                        self._launch_alone(jobs, name, worker)

    def _launch_alone(self, jobs: StoredJobs, name: str, worker: Callable[..., None]) -> None:
        try:
            self._launch(jobs, [name], worker, 2)  # given 1, joblib would run it in this process
        except Exception as error:
            jobs.note_failure(name, f"Its process died or didn't start. {_gist(error)}")

    def _launch(self, jobs: StoredJobs, names: list[str], worker: Callable[..., None], at_once: int) -> None:
        jobs.stop_workers(names)
        config = _hydra_config(self.overrides)
        with _permit(jobs) as permit, interrupt_first(), resolvers_restored():
            # For submitit's logs. Workers get the folder as an argument, clear of Hydra's grammar.
            config.hydra.sweep.dir = str(jobs.folder.absolute()).replace("${", r"\${")
            if self.name == "joblib":
                config.hydra.launcher.n_jobs = at_once
            context = HydraContext(config_loader=hydra_loader(), callbacks=Callbacks(config))
            task = partial(worker, jobs.folder.absolute(), permit.absolute())
            launcher = Plugins.instance().instantiate_launcher(context, task, config)
            launcher.launch([[f"+job={name}"] for name in names], initial_job_idx=0)
        raise_if_interrupted()


def _hydra_config(overrides: list[str]) -> DictConfig:
    return hydra_loader().load_configuration(None, [*_QUIET, *overrides], RunMode.RUN)


def launcher_settings(composed: dict[str, Any]) -> dict[str, Any]:
    """What config files have made of `hydra.launcher`, under the command line's keys."""
    kind = composed["_target_"].rpartition(".")[2]
    if kind == "BasicLauncher":
        return {}
    if kind not in _BY_CLASS:
        raise InputError(f"rtes can't work with a {kind}. {suggestion('', _EXTRAS)}")
    plain: Any = OmegaConf.to_container(_hydra_config([f"{LAUNCHER}={_BY_CLASS[kind]}"]).hydra.launcher)
    changed = {
        f"hydra.launcher.{key}": as_text(value) for key, value in composed.items() if value != plain.get(key)
    }
    return {LAUNCHER: _BY_CLASS[kind], **changed}


def choose_launcher(settings: Mapping[str, Any]) -> Launcher | None:
    """None where the jobs are to run in turn, in this process."""
    name = settings.get(LAUNCHER) or "basic"
    options = {key: text for key, text in settings.items() if key != LAUNCHER}
    if name == "basic":
        if options:
            raise InputError(f"`{next(iter(options))}` needs a launcher, such as `{LAUNCHER}=joblib`.")
        return None
    if name not in _EXTRAS:
        raise InputError(f"There is no launcher `{name}`. {suggestion(name, ['basic', *_EXTRAS])}")
    if not (find_spec("hydra_plugins") and find_spec(f"hydra_plugins.hydra_{_EXTRAS[name]}_launcher")):
        raise InputError(
            f"`{LAUNCHER}={name}` needs the extra rtes[{_EXTRAS[name]}]: "
            f'in a checkout, pip install ".[{_EXTRAS[name]}]".'
        )

    overrides = [f"{LAUNCHER}={name}"]
    known = [
        f"hydra.launcher.{key!s}" for key in _hydra_config(overrides).hydra.launcher if key != "_target_"
    ]
    for key, text in options.items():
        if ".".join(key.split(".")[:3]) not in known:
            raise InputError(f"The launcher {name} has no key `{key}`. {suggestion(key, known)}")
        overrides.append(f"++{key}={_for_hydra(as_text(text))}")
    try:
        options = _hydra_config(overrides).hydra.launcher
        count, cores = options.get("n_jobs"), options.get("cpus_per_task")
    except (HydraException, OmegaConfBaseException) as error:
        cause = str(error.__cause__ or error).partition("\n")[0]
        raise InputError(f"{str(error).splitlines()[0]}: {cause}.".replace("++", "")) from None
    if count == 0 or (cores is not None and cores < 1):
        raise InputError(
            f"`hydra.launcher.{'n_jobs' if count == 0 else 'cpus_per_task'}` must be at least 1."
        )
    if name == "submitit_slurm" and not shutil.which("sbatch"):
        raise InputError(f"`{LAUNCHER}={name}` needs Slurm's `sbatch`, which isn't here. Try submitit_local.")
    if count is not None and count < 0:  # to joblib, -1 is all cores, -2 all but one, and so on
        count = None if count == -1 else max(1, usable_cores() + 1 + count)
    return Launcher(name, overrides, count, cores)


def share_cores(cores: int, jobs: int, at_once: int | None, threads: int | None) -> tuple[int, int]:
    """Jobs at once, and threads for each. Whichever isn't given is chosen so as to fill the cores."""
    at_once = min(jobs, at_once or max(1, cores // (threads or 1)))
    return at_once, threads or max(1, cores // at_once)


@contextmanager
def _permit(jobs: StoredJobs) -> Iterator[Path]:
    """Workers go on while this file exists. Unlike a signal, it reaches other machines and queued jobs."""
    path = jobs.pending / f"permit-{token_hex(4)}"
    path.touch()
    try:
        yield path
    finally:
        path.unlink(missing_ok=True)


def _work(execution: Execution, threads: int | None, folder: Path, permit: Path, config: DictConfig) -> None:
    """One job, in the launcher's process."""

    def go_on(label: str = "", done: int = 0, total: int = 0) -> None:
        raise_if_interrupted()
        if not permit.exists():
            raise KeyboardInterrupt

    jobs, name = StoredJobs(folder), str(config.job)
    wanted = jobs.read(name)["execution"] | execution
    if wanted["threads"] is None and wanted["address"] is None:
        wanted["threads"] = threads
    with suppress(KeyboardInterrupt), interruptible():  # the job's record says that it was interrupted
        go_on()
        jobs.run(name, wanted, go_on)


def _for_hydra(text: str) -> str:
    if text.startswith(("[", "{")):
        return text
    return QuotedString(text, Quote.single).with_quotes()


def _gist(error: Exception) -> str:
    return describe(error).strip().partition("\n")[0]

"""The `rtes-run` command. What takes long to import is imported once the arguments are known to be sound."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console

from rtes import __version__
from rtes.cli.arguments import Arguments, parse_arguments
from rtes.cli.messages import say, show_result, shown
from rtes.cli.streams import set_up_streams
from rtes.cli.usage import usage
from rtes.errors import InputError, RunError, describe
from rtes.report import drawing_process
from rtes.results.folder import as_folder, new_folder, read_record, resume_command
from rtes.runs.executors.cores import usable_cores
from rtes.runs.interrupts import interrupt_first, interrupted_status, interruptible

if TYPE_CHECKING:
    from rtes.runs.sweep import Outcome

_KEYS_WITH_RESUME = ("threads", "executor", "executor.address")


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status."""
    if argv is None:
        _set_up_process()
    words = sys.argv[1:] if argv is None else list(argv)
    if "-h" in words or "--help" in words:
        print(usage())
        return 0
    if "--version" in words:
        print(f"rtes {__version__}")
        return 0

    command = _Command(Console(stderr=True))
    with interruptible():
        try:
            with interrupt_first():
                arguments = parse_arguments(words)
                if argv is None and _can_draw_aside(arguments):
                    drawing_process.start()
                return 0 if command.run(arguments) else 1
        except InputError as error:
            for warning in dict.fromkeys(command.warnings):
                say(command.console, warning, "Warning:", "yellow")
            say(command.console, str(error), "Error:", "bold red")
            return 2
        except (RunError, OSError, MemoryError) as error:
            command.stopped("Error:", describe(error))
            return 1
        except KeyboardInterrupt:
            command.stopped("Interrupted.", "")
            return interrupted_status()


def _can_draw_aside(arguments: Arguments) -> bool:
    will_draw = arguments.options.keys().isdisjoint(["--cfg", "--info"]) and arguments.values.get(
        "figures"
    ) != ["none"]
    return will_draw and arguments.values.get("threads") != ["1"] and usable_cores() > 1


def _set_up_process() -> None:
    set_up_streams()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin beside the simulation
    # Searching the libraries' objects for garbage, while importing and at exit, costs over half a second.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


class _Command:
    def __init__(self, console: Console) -> None:
        self.console = console
        self.folder: Path | None = None
        self.warnings: list[str] = []  # on the config files. They may explain a mistake

    def run(self, arguments: Arguments) -> bool:
        """Whether all that was asked for is done."""
        if "resume" in arguments.values:
            return self._resume(arguments)
        from rtes.cli.progress import Terminal
        from rtes.cli.unused_files import unused_files
        from rtes.config.compose import Composer
        from rtes.config.request import make_request

        options = arguments.options
        composer = Composer(options.get("--config-dir"), options.get("--config-name"))
        try:
            request = make_request(arguments.values, "--multirun" in options, composer)
        finally:
            self.warnings = composer.source.warnings
        unused = unused_files(composer, [job.source for job in request.jobs if not job.error])
        request.jobs[:] = [replace(job, warnings=[*unused, *job.warnings]) for job in request.jobs]
        if "--cfg" in options or "--info" in options:
            from rtes.cli.show_config import config_text
            from rtes.cli.show_info import info_text

            warnings: list[str] = []
            if "--info" in options:
                print(info_text(request, options["--info"] or "all", warnings), end="")
            if "--cfg" in options:
                print(config_text(request, options, warnings), end="")
            for warning in dict.fromkeys(warnings):
                say(self.console, warning, "Warning:", "yellow")
            return True
        if stray := {"--resolve", "--package"} & options.keys():
            raise InputError(f"`{stray.pop()}` goes with `--cfg job`. Add that, or leave it out.")

        from rtes.runs import run, sweep, sweep_plan
        from rtes.runs.job import Preparer

        if request.is_sweep:
            with Terminal(self.console).progress() as progress:
                planned = sweep_plan.plan_sweep(request.jobs, progress)
            self.folder = request.out or new_folder(request.name or "sweep")
            started = sweep.start_sweep(
                planned, self.folder, arguments.command, request.launcher, Terminal(self.console)
            )
            return self._show_sweep(started, self.folder)
        with Terminal(self.console).progress() as progress:
            progress("preparing", 0, 0)
            prepared = Preparer()(request.jobs[0])
            self.folder = request.out or new_folder(request.name or prepared.study.model.name)
            result = run.execute(prepared, self.folder, arguments.command, progress)
        show_result(result, self.folder)
        return True

    def stopped(self, lead: str, cause: str) -> None:
        try:
            resumable = self.folder is not None and read_record(self.folder)["status"] != "finished"
        except InputError:
            resumable = False
        if self.folder and resumable and resume_command(self.folder) not in cause:
            cause = f"{cause}\nTo go on: {resume_command(self.folder)}".lstrip()
        say(self.console, cause, lead, "bold red")

    def _show_sweep(self, outcome: "Outcome", folder: Path) -> bool:
        if outcome.summary is not None:
            show_result(outcome.summary, folder)
        for title, error in outcome.failures.items():  # a summary gives the causes among its warnings
            say(self.console, error if outcome.summary is None else "", f"{title} failed.", "bold red")
        if outcome.worth_resuming:
            say(self.console, f"To try again what failed: {resume_command(folder)}")
        return not outcome.failures

    def _resume(self, arguments: Arguments) -> bool:
        settings = {key: values[0] for key, values in arguments.values.items()}
        folder = as_folder(settings.pop("resume") or "null")
        for key in [*settings, *(option for option in arguments.options if option != "--multirun")]:
            if key not in _KEYS_WITH_RESUME:
                raise InputError(
                    f"`{key}` can't be given with `resume`: a run goes on with the settings it began with. "
                    "Only `threads` and `executor` may change."
                )
            if len(arguments.values[key]) > 1:
                raise InputError(f"`{key}` can't be swept with `resume`. Give one value.")
        record = read_record(folder)

        from rtes.cli.progress import Terminal
        from rtes.config.compose import Composer
        from rtes.config.request import make_request
        from rtes.runs.job import execution_of
        from rtes.runs.load import load_run
        from rtes.runs.run import resume
        from rtes.runs.sweep import resume_sweep

        (job,) = make_request({key: [value] for key, value in settings.items()}, False, Composer()).jobs
        if job.error:
            raise job.error
        execution, terminal = execution_of(job.settings), Terminal(self.console)
        self.folder = folder
        if record["status"] == "finished":
            result = load_run(folder)
            say(self.console, f"{shown(folder)} is already finished.")
        elif record["study"] == "sweep":
            changed = ["threads"] * ("threads" in settings) + ["executor", "address"] * (
                "executor" in settings
            )
            return self._show_sweep(
                resume_sweep(folder, {key: execution[key] for key in changed}, terminal), folder
            )
        else:
            with terminal.progress() as progress:
                result = resume(folder, execution, progress)
        show_result(result, folder)
        return True

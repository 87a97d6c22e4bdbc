"""Filling a folder with a result: its tables, its report and its record."""

from pathlib import Path

from rtes.report import write
from rtes.results.folder import write_record
from rtes.results.result import RunData, SweepData, job_folder, named_runs, record_of, tables_of
from rtes.runs.inputs import save_inputs


def write_tables(result: RunData | SweepData, folder: Path) -> None:
    for name, table in tables_of(result).items():
        table.write(folder / f"{name}.parquet")


def write_findings(result: RunData | SweepData, folder: Path) -> None:
    """The tables and the report. The record is left to the caller."""
    write_tables(result, folder)
    figures = record_of(result).get("figures", "all")
    if figures == "all" or not record_of(result).get("in_sweep"):  # else the sweep's report speaks for it
        write.write_report(result, folder, with_figures=figures != "none")
    result.folder = folder


def write_run(result: RunData, folder: Path) -> None:
    """Write everything but the model. run.json comes last, so that "finished" vouches for the rest."""
    record_of(result).update(status="finished", tables=list(tables_of(result)))
    write_findings(result, folder)
    write_record(folder, record_of(result))


def write_copy(result: RunData, folder: Path) -> None:
    save_inputs(record_of(result), result.model, folder)
    write_run(result, folder)


def write_sweep_copy(sweep: SweepData, folder: Path) -> None:
    places = {job["folder"]: job_folder(job) for job in record_of(sweep)["jobs"]}
    for run in named_runs(sweep):
        write_copy(run.result, folder / places[run.name])
    # Combined anew: a table that has been through pandas no longer tells a null from NaN.
    write_findings(SweepData(record_of(sweep), named_runs(sweep)), folder)
    write_record(folder, record_of(sweep))
    sweep.folder = folder

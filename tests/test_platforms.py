"""Machines and disks unlike the one that runs the tests."""

import errno
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import rtes
from rtes.files.atomic import atomic_path
from rtes.results.folder import reopen

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]


def allows(package, version, **machine):
    requirements = (r for r in map(Requirement, PROJECT["dependencies"]) if r.name == package)
    return all(version in r.specifier for r in requirements if not r.marker or r.marker.evaluate(machine))


def test_only_an_intel_mac_is_held_to_the_last_llvmlite_with_wheels_for_it():
    intel_mac = {"sys_platform": "darwin", "platform_machine": "x86_64"}
    assert allows("llvmlite", "0.45.1", **intel_mac)
    assert not allows("llvmlite", "0.46.0", **intel_mac)
    assert allows("llvmlite", "0.50.0", **intel_mac | {"platform_machine": "arm64"})
    assert allows("llvmlite", "0.50.0", **intel_mac | {"sys_platform": "linux"})


@pytest.mark.filterwarnings("ignore:flock")
def test_a_disk_without_locks_still_admits_one_process_at_a_time(tmp_path, monkeypatch):
    def unsupported(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)
    with reopen(tmp_path), pytest.raises(rtes.InputError, match="Another rtes"), reopen(tmp_path):
        pass
    assert not allows("filelock", "4.0.0")  # the last that fails this test


def test_two_writers_of_one_file_keep_apart(tmp_path):
    path = tmp_path / "entry"
    with atomic_path(path) as first, atomic_path(path) as second:
        first.write_text("first")
        second.write_text("second")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("entry", "first")]


def test_the_package_and_its_metadata_have_one_version():
    assert rtes.__version__ == PROJECT["version"]

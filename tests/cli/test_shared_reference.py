"""Methods that a sweep compares share one reference."""

import pytest

from tests.cli.helpers import planned, requested


@pytest.mark.parametrize(
    ("command", "pinned"),
    [
        ("scheme=left,randomized,integral", {"scheme": "randomized"}),
        ("scheme=left,implicit,integral", {"scheme": "integral", "taming": "paper"}),
        ("scheme=left,implicit", {"scheme": "implicit", "taming": "none"}),
        ("scheme=randomized,implicit taming=clipped", {"scheme": "randomized", "taming": "clipped"}),
        ("scheme=integral scheme.nodes=2,4", {"scheme": "randomized"}),
        ("taming=none,paper,clipped", {"taming": "clipped"}),
        ("taming=none,drift", {"taming": "drift"}),
        ("taming.scale=2,10,0.5", {"scale": 10}),
        ("taming=none,paper taming.scale=1,3", {"taming": "paper", "scale": 3}),
        ("scheme=heun,balanced,left", {"scheme": "left", "taming": "substep"}),
        ("scheme=projected scheme.scale=2,4", {"scheme": "randomized"}),
        ("taming=truncated taming.bound=5,20", {"taming": "substep"}),
        ("levels=4..6,4..9", {"level": 10}),
    ],
)
def test_the_reference_is_pinned_and_said(command, pinned):
    """With a part of it named, so that no trial replaces it."""
    plan = planned("-m", *command.split(), *["reference.level=18"] * ("levels" not in command))
    first, *others = (job.study.config["reference"] for job in plan.jobs)
    assert all(other == first for other in others)
    assert pinned.items() <= first.items()
    name, value = next(iter(pinned.items()))
    assert f"`reference.{name}={value}`" in plan.notes[0]


@pytest.mark.parametrize(
    "command",
    [
        "taming=paper,clipped reference.taming=none",
        "taming=paper,clipped reference.taming=paper,none",
        "taming=paper,clipped model=merton reference.exact=true",
        "taming=paper,clipped study=simulate",
        "model=double_well,rough_forcing",
        "seed=1,2",
    ],
)
def test_otherwise_the_jobs_are_left_alone(command):
    words = ["-m", *command.split()]
    plan = planned(*words)
    assert not plan.notes
    assert [job.settings for job in plan.jobs] == [job.settings for job in requested(*words).jobs]

"""Mistakes in settings are found before any work, and nothing that is given is ignored in silence."""

from functools import partial

import pytest

import rtes
from tests.studies.helpers import jumps, model, poisson, prepare

SIMULATE, ESTIMATE = {"study.name": "simulate"}, {"study.name": "estimate", "study.quantity": "x"}


def prepared(config):
    return prepare(rtes.load_model("double_well"), config)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"runs": 0}, "runs: `0`"),
        ({"runs": "1.5"}, "whole number"),
        ({"runs": True}, "whole number"),
        ({"runs": "1e999999999"}, "whole number"),
        ({"seed": "nan"}, "seed"),
        ({"norms": [2, 2]}, "different numbers"),
        ({"norms": []}, "norms"),
        ({"norms": [0.5]}, "norms"),
        ({"levels": "8:17"}, "8..17"),
        ({"levels": "8..12", "reference.level": 12}, "not finer"),
        ({"levels": [32]}, "limit"),
        ({"reference.exact": True}, "no closed form"),
        ({"reference.exact": "maybe"}, "true or false"),
        ({"taming.name": "cliped"}, "Did you mean `clipped`"),
        ({"taming.scale": -1}, "needs scale > 0"),
        ({"study.quantity": "y"}, "y"),
        (SIMULATE | {"study.steps": 100, "study.saves": 7}, "study.steps=105"),
        (SIMULATE | {"runs": 1e6, "study.keep": 1e6, "study.saves": 4096}, "limit"),
        (ESTIMATE, "study.tolerance"),
        (ESTIMATE | {"study.tolerance": 0}, "positive"),
    ],
)
def test_mistakes(config, message):
    with pytest.raises(rtes.InputError, match=message):
        prepared(config)


def test_zeta_is_asked_for_only_where_a_taming_needs_it():
    steep = rtes.load_model(model(1, drift="-exp(x)"))
    with pytest.raises(rtes.InputError, match="zeta"):
        prepare(steep, {"taming": "paper"})
    assert prepare(steep, {"taming.name": "drift"}).config["taming"]["name"] == "drift"


def test_the_reference_follows_the_run():
    config = prepared({"levels": "4..9", "runs": "1e4", "taming": {"name": "clipped", "scale": "2"}}).config
    assert config["reference"] == {
        "exact": False,
        "scheme": "randomized",
        "taming": "clipped",
        "scale": 2,
        "level": 10,
    }
    assert config["runs"] == 10_000


@pytest.mark.parametrize(
    "config",
    [
        {},
        {"scheme.name": "implicit", "taming.name": "clipped", "reference.scheme": "integral"},
        SIMULATE | {"study.steps": 1009},
        ESTIMATE | {"study.tolerance": "1e-2"},
    ],
)
def test_a_resolved_config_resolves_to_itself(config):
    resolved = prepared(config).config
    assert prepared(resolved).config == resolved


@pytest.mark.parametrize("study", [partial(rtes.simulate, steps=2), partial(rtes.convergence, levels=[1, 2])])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"nodes": 9}, "scheme.nodes"),
        ({"taming": "none", "scale": 3}, "taming.scale"),
        ({"scheme": "implicit", "taming": "drift"}, "never tamed"),
    ],
)
def test_a_setting_without_effect_is_named(study, options, words):
    with pytest.warns(rtes.RtesWarning, match=words):
        study(model(1, drift="-x"), runs=2, **options)


def test_a_rare_draw_that_makes_a_rate_negative_stops_the_run():
    rate = {"parameters": {"r": {"kind": "normal", "mean": 1, "std": 0.22}}}
    equation = rtes.load_model(model(jumps=jumps("z", poisson("r", "constant", value=1)), **rate))
    with pytest.raises(rtes.InputError, match=r"jumps\.N\.measure\.rate must be zero or more"):
        rtes.simulate(equation, steps=1, runs=4_000_000)

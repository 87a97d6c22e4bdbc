from rtes.model.load import load_model
from tests.studies.helpers import prepare

NORMAL = {"kind": "normal", "mean": 0, "std": 1}


def poisson(marks=NORMAL):
    return {"kind": "compound_poisson", "rate": 1, "marks": marks}


def scalar_model(drift=None, diffusion=None, jump=None, measure=None, compensated=True, **rest):
    document = {"horizon": 1, "state": {"x": 1}, **rest}
    if drift:
        document["drift"] = {"x": drift}
    if diffusion:
        document["diffusion"] = {"x": {"W": diffusion}}
    if jump:
        source = {"measure": measure or poisson(), "size": {"x": jump}, "compensated": compensated}
        document["jumps"] = {"N": source}
    return load_model(document)


def findings(model, norms=(1, 2, 3, 4)):
    return prepare(load_model(model), {"study": {"name": "check"}, "norms": list(norms)}).run(None)


def checks(model, norms=(1, 2, 3, 4)):
    return findings(model, norms).tables["checks"].set_index("assumption")


def violations(model, norms=(1, 2, 3, 4)):
    table = checks(model, norms)
    return table.detail[table.verdict == "violated"].to_dict()

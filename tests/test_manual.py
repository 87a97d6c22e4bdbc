"""The manual's examples run as printed, and its links lead somewhere."""

import json
import re
import sys

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient
from scipy.integrate import quad
from scipy.special import gamma

from rtes.cli.run import main
from rtes.files.conf import builtin_names
from scripts import kernel as kernel_script
from scripts.figures import PAGES, PAPER_IMAGE, ROOT, blocks, commands, follow, images

GALLERY, NOTEBOOK = ROOT / "docs" / "gallery.md", ROOT / "docs" / "example.ipynb"
INTEREST = 0.0319


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def followed(page):
    """The variables that the page's Python leaves, after its commands."""
    follow(page)
    for source in images(page).values():
        with open(source, "rb") as image:
            assert image.read(4) == b"\x89PNG"
    variables = {}
    exec("".join(blocks(page, "python")), variables)
    return variables


def guide(name):
    return followed(ROOT / "docs" / "guides" / f"{name}.md")


def warnings_of(folder):
    with open(f"{folder}/run.json", encoding="utf-8") as file:
        return json.load(file)["warnings"]


# tests/model loads the models of model-file.md, and tests/answers simulates those of the gallery.
@each([p for p in PAGES if p.parent.name != "guides" and p != GALLERY and commands(p) + blocks(p, "python")])
@pytest.mark.filterwarnings("error::rtes.RtesWarning")
def test_examples(page, capsys, blank_figures):
    followed(page)
    assert capsys.readouterr().out


def test_own_scheme(blank_figures):
    guide("own-scheme")
    own, _, milstein = pd.read_parquet("comparison/rates.parquet").rate
    assert (own, milstein) == pytest.approx((0.5, 1), abs=0.1)
    errors = pd.read_parquet("comparison/errors.parquet").pivot(index="level", columns="job", values="error")
    assert (errors[2] < errors[0]).all() and (errors[0] < errors[1]).all()


@pytest.mark.slow
def test_firing_rate(blank_figures):
    rates = guide("firing-rate")["rates"]
    assert len(rates) == 30
    assert ((rates.value - rates.siegert).abs() < rates.high - rates.low).all()
    assert not warnings_of("neuron") + warnings_of("rate") + warnings_of("axon")


def heston(u, t, kappa=6.21, theta=0.019, xi=0.61, rho=-0.7, v=0.010201):
    """The characteristic function of the logarithm of the price over its mean, as is `cgmy`."""
    b = kappa - 1j * rho * xi * u
    d = np.sqrt(b**2 + xi**2 * (u**2 + 1j * u))
    g, decay = (b - d) / (b + d), np.exp(-d * t)
    level = kappa * theta * ((b - d) * t - 2 * np.log((1 - g * decay) / (1 - g)))
    return np.exp((level + v * (b - d) * (1 - decay) / (1 - g * decay)) / xi**2)


def cgmy(u, t, c=0.2, g=5, m=12, y=0.7):
    def exponent(u):
        return c * gamma(-y) * ((m - 1j * u) ** y - m**y + (g + 1j * u) ** y - g**y)

    return np.exp(t * (exponent(u) - 1j * u * exponent(-1j)))


def fourier_price(law, strike, t):
    """Lewis's formula for a call on a price of 100."""
    discounted = strike * np.exp(-INTEREST * t)

    def integrand(u):
        return ((100 / discounted) ** (1j * u) * law(u - 0.5j, t)).real / (u**2 + 0.25)

    return 100 - np.sqrt(100 * discounted) / np.pi * quad(integrand, 0, 1000, limit=1000)[0]


@pytest.mark.slow
def test_option_prices(blank_figures):
    assert fourier_price(heston, 100, 1) == pytest.approx(6.8061, abs=1e-4)  # Broadie and Kaya's
    fitted = guide("option-prices")["fit"].x
    assert fitted == pytest.approx([0.019, 0.61, -0.7], rel=0.1)
    delta = pd.read_parquet("greeks/sensitivities.parquet").iloc[0]
    by_fourier = (1.001 * fourier_price(heston, 100 / 1.001, 1) - fourier_price(heston, 100, 1)) / 0.1
    assert abs(delta.value - by_fourier) < delta.high - delta.low
    for law in (heston, cgmy):
        prices = pd.read_parquet(f"{law.__name__}/answers.parquet")
        strikes = prices.quantity.str.removeprefix("call_").astype(int)
        exact = [fourier_price(law, *pair) for pair in zip(strikes, prices["model.horizon"], strict=True)]
        assert len(prices) == 27 and prices.converged.all()
        assert prices.value.tolist() == pytest.approx(exact, abs=0.2)


def test_epidemic():
    guide("epidemic")
    assert pd.read_parquet("forecast/moments.parquet").q05.min() >= 0
    assert not warnings_of("forecast")


def test_escape(blank_figures):
    guide("escape")
    energy = pd.read_parquet("resonator/summary.parquet").iloc[-1]
    assert abs(energy["mean"] - 1) < 4 * energy.std_error and not warnings_of("kramers")


def test_network():
    guide("network")
    answers = pd.read_parquet("brain/answers.parquet")
    assert answers.value.is_monotonic_increasing and (answers.verdict == "sound").all()


def test_the_small_kernel_is_listed_as_printed(tmp_path, monkeypatch, capsys):
    page = ROOT / "docs" / "architecture.md"
    (tmp_path / "well.yaml").write_text(blocks(page, "yaml")[0])
    monkeypatch.setattr(sys, "argv", ["kernel.py", "well.yaml", "--taming", "paper"])
    kernel_script.main()
    assert capsys.readouterr().out.endswith(blocks(page, "text")[0])


def test_gallery_has_a_valid_command_for_each_model():
    lines = [words for _, *words in commands(GALLERY)]
    assert sorted(words[0] for words in lines) == sorted(f"model={name}" for name in builtin_names("model"))
    for words in lines:
        assert main(["--cfg", "job", "--resolve", *words]) == 0


def test_notebook(tmp_path, monkeypatch):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)

    # A kernel of its own, since the machine's `python3` kernel may be another Python.
    kernel = tmp_path / "kernels" / "own"
    kernel.mkdir(parents=True)
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": argv, "display_name": "own", "language": "python", "env": {"PYTHONPATH": str(ROOT)}}
    (kernel / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    for name in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    NotebookClient(notebook, kernel_name="own", timeout=300).execute()

    model, result, table, sweep, _ = (
        "".join(output.get("data", {}).get("text/html", "") for output in cell.outputs) for cell in cells
    )
    assert model and "<table" in table
    assert all("<table" in page and "<img" in page for page in (result, sweep))
    assert not [output for cell in cells for output in cell.outputs if output.get("name") == "stderr"]
    assert (tmp_path / "escape.pdf").exists()


@each([*PAGES, NOTEBOOK])
def test_links(page):
    text = re.sub(r"\[j\]\(", "", page.read_text(encoding="utf-8"))  # another unit's past is no link
    links = re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)[ )]", text)
    for path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_each_image_can_be_remade():
    """The benchmark draws those of speed.md."""
    for page in (page for page in PAGES if page.name != "speed.md"):
        shown = re.findall(r"!\[[^]]*\]\(([^)\s]+)", page.read_text(encoding="utf-8"))
        assert {(page.parent / path).resolve() for path in shown} <= {*images(page), PAPER_IMAGE}

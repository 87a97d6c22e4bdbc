"""The `plot` group and `label`, in both commands and in Python."""

from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_hex

import rtes
from rtes.cli.plot import main as rtes_plot
from rtes.cli.run import main as rtes_run
from rtes.report.contents import drawings, views
from rtes.report.export import as_latex
from rtes.report.figures.style import render
from rtes.report.plot import Plot
from tests.report.helpers import draw, words
from tests.results.helpers import FORMAT_1
from tests.studies.helpers import model, quiet

pytestmark = quiet
DECAY = model(1, drift="-a*x", diffusion="x/4", parameters={"a": 1, "b": 3})


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def comparison():
    options = {"levels": "3..7", "quantity": "x^2", "runs": 4000, "plot": "paper"}
    return rtes.sweep(
        "convergence", model(1, drift="x/5", diffusion="x/2"), {"scheme": ["left", "milstein"]}, **options
    )


@pytest.fixture(scope="module")
def answers():
    return rtes.sweep(
        "simulate", DECAY, {"model.parameters.a": [0.5, 1, 2]}, steps=64, runs=500, quantity="x"
    )


def test_a_comparison_has_a_line_for_each_method_one_legend_and_triangles(comparison):
    figure = draw(comparison, "convergence")
    strong, weak = figure.axes
    assert figure.get_figwidth() == 3.3 and not figure.texts and len(figure.legends) == 1
    assert not strong.get_legend() and weak.get_ylabel() == "weak error"
    lines = [line for line in strong.lines if line.get_marker() in "os" and line.get_linestyle() == "-"]
    for line, run in zip(lines, comparison.runs, strict=True):
        np.testing.assert_array_equal(line.get_ydata(), run.errors.error[run.errors.p == 2])
        assert (
            f"{run.config['scheme']['name']}, {run.config['taming']['name']} taming: {run.rates.rate[1]:.2f}/"
            in words(figure)
        )
    triangles = [np.log(line.get_xydata()) for line in strong.lines if line.get_marker() == "None"]
    assert [np.divide(*np.ptp(each, axis=0)[::-1]) for each in triangles] == pytest.approx([0.5, 1])
    assert [text.get_text() for text in strong.texts] == ["1/2", "1"]
    assert "Reference:" in figure.explanation


def test_its_table_has_every_methods_errors_and_rates(comparison):
    table = {view.name: view for view in views(comparison)}["convergence"]
    for column, run in enumerate(comparison.runs, 1):
        errors = run.errors.error[run.errors.p == 2]
        assert [float(row[column].rstrip("*")) for row in table.rows[1:6]] == pytest.approx(
            list(errors), rel=0.01
        )
        assert table.rows[6][column].startswith(f"{run.rates.rate[1]:.2f} ±")
    assert r"\multicolumn{3}{c}{weak error}" in as_latex(table)


@pytest.mark.parametrize("kind", ["convergence", "simulate", "estimate", "check", "sweep"])
def test_every_figure_fits_a_column_with_nothing_cut_off(kind):
    for drawing in drawings(rtes.load_run(FORMAT_1 / kind), Plot(title=False, footer=False, size=[3.3])):
        if drawing.chart.explains:  # it is for the report
            continue
        figure = drawing.build()
        render(figure, "png", dpi=figure.dpi)
        box = figure.get_tightbbox()
        assert box.x0 >= 0 and box.y0 >= 0 and box.x1 <= 3.3 and box.y1 <= figure.get_figheight() < 9.5


def test_an_axis_and_a_curve_in_the_swept_parameter(answers):
    figure = answers.plot(
        x="b/a", curve="exp(-a)", yscale="log", xlabel="slowness", size=[4, 3], title="Mine"
    )
    (axes,), (curve, points, *_) = figure.axes, figure.axes[0].lines
    np.testing.assert_allclose(points.get_xydata().T, [[1.5, 3, 6], answers.answers.value[::-1]])
    np.testing.assert_allclose(curve.get_ydata(), np.exp(-3 / curve.get_xdata()))
    assert (axes.get_yscale(), axes.get_xlabel(), list(figure.get_size_inches())) == (
        "log",
        "slowness",
        [4, 3],
    )
    assert "Mine" in words(figure) and "exp(-a)" in words(figure) and "Mine" not in words(answers.plot())
    assert "1 answer off these axes" in words(answers.plot(x="a - 0.7", xscale="log"))


@pytest.mark.parametrize(
    ("word", "told"),
    [
        ("plot.x=1/rat", "Did you mean `rate`"),
        ("plot.x=1/p", "Write it in rate"),
        ("plot.curve=x^2", "plot.curve"),
        ("plot.size=[300,200]", "in inches"),
        ("plot.formats=[pdf,docx]", "`docx` is unknown"),
        ("plot.yscale=logarithmic", "plot.yscale"),
        ("plot.style=ggplott", "Did you mean `ggplot`?"),
        ("plot.style=bad.mplstyle", "line 2"),
        ("plot.titel=a", "Did you mean `plot.title`?"),
        ("plot=papre", "Did you mean `paper`?"),
    ],
)
def test_a_mistake_is_found_before_any_work(word, told, capsys):
    Path("bad.mplstyle").write_text("font.size: 9\nlines.linewidth: thick")
    assert rtes_run(["-m", "study=simulate", "model.parameters.rate=1,2", word]) == 2
    assert told in capsys.readouterr().err and not Path("outputs").exists()


def test_a_style_colours_the_lines_and_outlives_its_file():
    style = Path("mine.mplstyle")
    style.write_text(
        "axes.prop_cycle: cycler(color=['red'])  # one\naxes.facecolor: \"#000000\"\ntext.color: w"
    )
    before = dict(matplotlib.rcParams.copy())
    rtes.simulate(DECAY, steps=8, runs=20, plot_style=style, formats="svg", label="Mine, 1", out="run")
    style.unlink()
    figure = rtes.load_run("run").plot()
    colours = {to_hex(line.get_color()) for line in figure.axes[0].lines}
    assert {"#ff0000", "#ededed"} <= colours and "Mine, 1" in words(figure)
    assert Path("run/paths.svg").exists() and not list(Path("run").glob("*.p[dn][fg]"))
    assert dict(matplotlib.rcParams.copy()) == before


@pytest.mark.parametrize("name", ["ggplot", "dark_background", "seaborn-v0_8-talk", "classic", "grayscale"])
def test_matplotlibs_own_styles_can_be_drawn(comparison, name):
    assert render(comparison.plot("screen", style=name), "png", 20).startswith(b"\x89PNG")


def test_rtes_plot_takes_the_keys_and_changes_no_record(answers, capsys):
    folder = answers.save("a=sweep")
    before = (folder / "run.json").read_bytes()
    keys = ["plot=paper", "plot.formats=svg", "plot.x=1/a", "label=slow,'usual, 1',fast"]
    assert rtes_plot([str(folder), *keys, "--out", "again"]) == 0
    assert (
        "usual, 1" in Path("again/answers.tex").read_text() and "1/a" in Path("again/answers.svg").read_text()
    )
    assert (folder / "run.json").read_bytes() == before
    assert rtes_plot([str(folder), "label=a,b"]) == rtes_plot([str(folder), "runs=5"]) == 2
    assert "2 given for 3 runs" in capsys.readouterr().err


def test_labels_name_jobs_in_tables_and_legends():
    result = rtes.sweep("convergence", DECAY, {"seed": [3, 4]}, levels="2..4", runs=20, label="try ${seed}")
    assert list(result.rates.label.unique()) == ["try 3", "try 4"] and "try 4: " in words(result.plot())


def test_keys_that_a_figure_cannot_follow_are_told(comparison):
    with pytest.warns(rtes.RtesWarning, match="plot.yscale had no effect"):
        comparison.plot(yscale="linear")
    with pytest.warns(rtes.RtesWarning, match="doesn't fit the height"):
        comparison.plot(size=[3, 1.5])
    with pytest.raises(rtes.InputError, match="Did you mean `cost`"):
        comparison.plot(figure="costs")


def test_spikes_between_the_saved_times_keep_their_height():
    options = {"steps": 2**15, "runs": 20, "keep": 2, "verify": False, "model.horizon": 300}
    sparse = rtes.simulate("hodgkin_huxley", saves=32, **options)
    every_step = rtes.simulate("hodgkin_huxley", saves=2**15, **options)
    state = sparse.model.states[0]
    peak = every_step.paths[state][every_step.paths.run == 0].max()
    assert sparse.paths[state][sparse.paths.run == 0].max() < peak - 10
    axes = draw(sparse, "paths").axes[0]
    assert axes.lines[1].get_ydata().max() == peak < axes.get_ylim()[1]
    assert sparse.terminal.equals(every_step.terminal)


def test_a_spike_that_is_reset_within_its_step_reaches_its_threshold():
    spiking = model(0, 20, "1 + x^2", events={"spike": {"when": "x > 50", "set": {"x": -1}}})
    result = rtes.simulate(spiking, steps=256, runs=1, verify=False)
    heights = draw(result, "paths").axes[0].lines[0].get_ydata()
    assert np.isclose(heights, 50).sum() == len(result.events) == 8 and result.paths.x.max() < 49

"""The explorer, driven from Python. test_browser.py drives it from a browser."""

import gc
import html
import io
import re
from dataclasses import dataclass

import ipywidgets
import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import nonmono_nb as nm
from nonmono_nb.lab.panels import flat
from nonmono_nb.lab.problems import egg_box, small_lasso, sparse_recovery, valley
from nonmono_nb.practice.gallery import METHODS, PROBLEMS, fitting


def text(widget):
    return html.unescape(re.sub("<.*?>", "", widget.value))


def repeats(explorer, f, g, x0):
    """Whether the line of Python on show gives the run on show."""
    again = eval(text(explorer.code), {"nm": nm, "f": f, "g": g, "x0": x0})
    return np.array_equal(flat(again.x), flat(explorer.result.x))


@pytest.mark.filterwarnings("ignore::nonmono_nb.ConvergenceWarning")
@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.label)
def test_every_slider_position_works(method):
    problem = next(make() for make in PROBLEMS.values() if fitting([method], make()))
    explorer = nm.explore(*problem, method=method, max_iter=8)
    for slider in explorer.sliders.values():
        for index in [*range(len(slider.options)), 0]:  # later sliders meet earlier ones at an end
            slider.index = min(index, len(slider.options) - 1)
            assert "Error" not in explorer.status.value
        assert repeats(explorer, *problem)
    explorer.reset.click()
    assert explorer.result.method == method


def test_each_of_the_three_sliders_matters():
    explorer = nm.explore(*valley(), method=nm.PGels(beta_max=0.8))
    for name, value in (("m", 0), ("delta", 0.5), ("beta_max", 0.2)):
        picture, objective = explorer.image.value, explorer.result.trace.objective
        explorer.sliders[name].value = value
        assert getattr(explorer.result.method, name) == value and explorer.image.value != picture
        assert not np.array_equal(explorer.result.trace.objective, objective)


def test_scrub_pin_start_and_reset():
    explorer = nm.explore(*egg_box(), method=nm.PGels())
    first, picture = explorer.result, explorer.image.value
    explorer.frame.value = 3
    assert explorer.result is first and explorer.image.value != picture
    explorer.pin.value = True
    explorer.start[0].value += 1
    assert explorer.pinned is first and explorer.result.trace.x[0, 0] == -2
    assert explorer.frame.value == 3 and repeats(explorer, *egg_box())
    explorer.reset.click()
    assert explorer.pinned is None and explorer.image.value == picture


def test_a_start_outside_the_set_is_projected():
    explorer = nm.explore(small_lasso()[0], nm.Simplex())
    explorer.start[0].value = explorer.start[0].max
    assert explorer.result.trace.x[0].sum() == pytest.approx(1) and explorer.result.success


def test_caps_are_announced():
    assert "cap of 5 iterations" in text(nm.explore(*sparse_recovery(), max_iter=5).status)
    assert "time cap" in text(nm.explore(*sparse_recovery(), max_time=0).status)


def test_an_error_is_shown_as_text_and_raised():
    @dataclass(frozen=True)
    class Brittle(nm.PGels):
        def steps(self, x):
            if self.m == 0:
                raise RuntimeError("<b>broken")
            return super().steps(x)

    explorer = nm.explore(*valley(), method=Brittle())
    with pytest.raises(RuntimeError):
        explorer.sliders["m"].value = 0
    assert "&lt;b&gt;broken" in explorer.status.value
    explorer.sliders["m"].value = 1
    assert explorer.result.method.m == 1 and "Error" not in explorer.status.value


def test_the_gallery_leaks_nothing_and_leaves_the_settings_alone():
    def census():
        gc.collect()
        figures = sum(type(thing) is Figure for thing in gc.get_objects())
        return figures, len(ipywidgets.widgets.widget._instances), plt.get_fignums()

    settings, gallery = dict(matplotlib.rcParams), nm.explore(max_iter=5)
    before = census()
    for name in (*gallery.problems.options[1:], gallery.problems.options[0]):
        gallery.problems.value = name
        assert gallery.result.nit > 0
    gallery.methods.index = 0
    assert census() == before and dict(matplotlib.rcParams) == settings


def test_there_is_a_still_picture_and_an_animation(tmp_path):
    explorer = nm.explore(*valley())
    assert Image.open(io.BytesIO(explorer._repr_mimebundle_()["image/png"])).width == 960
    explorer.save_animation(tmp_path / "run.gif", frames=5)
    assert Image.open(tmp_path / "run.gif").n_frames == 5


@pytest.mark.filterwarnings("ignore::nonmono_nb.ConvergenceWarning")
@pytest.mark.parametrize("trace", [True, "full"])
@pytest.mark.parametrize("options", [{}, {"max_iter": 0}, {"method": nm.PG(step=50)}], ids=str)
@pytest.mark.parametrize("problem", [small_lasso, sparse_recovery])
def test_plot_draws_the_trace(problem, options, trace):
    result = nm.minimize(*problem(), **{"method": nm.PGels()} | options, trace=trace)
    figure = nm.plot(result)
    lines = [line.get_ydata() for ax in figure.axes for line in ax.lines]
    assert figure.png(30) and any(np.array_equal(line, result.trace.step[1:]) for line in lines)
    plt.close(figure)

"""From key press to new picture in Chromium: the explorer against `ipywidgets.interact`."""

from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
import numpy as np
from browser import CHROMIUM, opened, slider
from notebooks import KERNEL

from benchmarks import at_least
from nonmono_nb.core.tables import Table

# The rival draws the same panels on a new figure. It solves again only when m changes.
SOURCE = """
from functools import lru_cache
import ipywidgets as widgets, matplotlib.pyplot as plt, nonmono_nb as nm
from nonmono_nb.lab.board import SIZE, Board
from nonmono_nb.lab.problems import {name} as make

problem = make()

@lru_cache(maxsize=1)
def solved(m):
    return nm.minimize(*problem, method=nm.PGels(m=m, beta_max=0.8), max_iter=300, trace="full")

def draw(m, k):
    board = Board(plt.figure(figsize=SIZE, dpi=100), solved(m))
    board.load(solved(m))
    board.seek(min(k, solved(m).nit))
    plt.show()

display(nm.explore(*problem, method=nm.PGels(beta_max=0.8)))
widgets.interact(
    draw, m=widgets.IntSlider(2, 0, 10, description="their m"),
    k=widgets.IntSlider(solved(2).nit, 0, solved(2).nit, description="their k"),
);
"""
# Runs in the page: the time from the next key press until an image has loaded.
STOPWATCH = """() => { window.lap = new Promise(done => {
    let began;
    const once = {once: true, capture: true};
    document.addEventListener("keydown", () => { began = performance.now() }, once);
    document.addEventListener("load", () => done(performance.now() - began), once);
}) }"""


def milliseconds(page, description: str, keys: list[str]) -> float:
    """The median over these key presses, each made after the page has come to rest."""
    handle, laps = slider(page, description).locator(".noUi-handle"), []
    for key in keys:
        page.wait_for_timeout(500)
        page.evaluate(STOPWATCH)
        handle.press(key)
        laps.append(page.evaluate("window.lap"))
    return float(np.median(laps))


def run() -> Table:
    """The gallery's small problems, in Voilà."""
    if not CHROMIUM:
        raise SystemExit("explorer_latency needs chromium on PATH")
    rows = []
    for name in ("valley", "egg_box", "small_lasso", "sparse_recovery"):
        cell = nbformat.v4.new_code_cell(SOURCE.format(name=name))
        with TemporaryDirectory() as folder:
            path = Path(folder, "race.ipynb")
            nbformat.write(
                nbformat.v4.new_notebook(cells=[cell], metadata={"kernelspec": KERNEL}), path
            )
            # With `interact` on the page, about one load in twenty never ends.
            with opened("voila", path, reloads=3) as page:
                page.wait_for_timeout(3000)
                for what, ours, theirs, key, target in [
                    ("new m", "m", "their m", "ArrowRight", 3),
                    ("scrub", "iteration", "their k", "ArrowLeft", 6),
                ]:
                    fast, slow = (milliseconds(page, each, [key] * 7) for each in (ours, theirs))
                    times = {"explore ms": fast, "interact ms": slow}
                    rows.append(
                        {"what": ""} | times | at_least(f"{name}, {what}", slow / fast, target)
                    )
    return Table(rows, "How many times sooner the explorer shows the new picture")

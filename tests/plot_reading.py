"""Read back what a plot drew."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch


def new_axes():
    return Figure().add_subplot()


def table(name):
    return pd.read_csv(Path(__file__).parent / "reference" / "data" / f"{name}.csv")


def line(ax, label):
    (found,) = [each for each in ax.lines if each.get_label() == label]
    return np.asarray(found.get_xdata(), dtype=float), np.asarray(found.get_ydata(), dtype=float)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def steps(ax):
    (patch,) = [each for each in ax.patches if isinstance(each, StepPatch)]
    heights, edges, _ = patch.get_data()
    return edges, heights


def shaded(ax, x, which=0):
    """Give the lower and upper edge of a band at one of its abscissae."""
    corners = np.concatenate([path.vertices for path in ax.collections[which].get_paths()])
    heights = corners[corners[:, 0] == x, 1]
    return heights.min(), heights.max()


def bars(ax):
    """Give the ends of the horizontal intervals of `intervals`, by their row's label."""
    names = {tick.get_position()[1]: tick.get_text() for tick in ax.get_yticklabels()}
    flat = [each.get_xydata() for each in ax.lines if len(each.get_xydata()) == 2]
    return {names[ends[0, 1]]: ends[:, 0] for ends in flat if ends[0, 1] == ends[1, 1]}

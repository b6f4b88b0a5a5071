"""Draw the README's picture: `./run python docs/images/overview.py`."""

from pathlib import Path

from matplotlib.figure import Figure

import lindbayes as lb

data = lb.datasets.load("conductors")
fit = lb.fit(data, "lindley_gompertz")
post = lb.sample(data, "lindley_gompertz", seed=1)
both = {"MLE": fit, "posterior": post}

figure = Figure(figsize=(10.5, 3.2), layout="constrained")
density, joint, theta = figure.subplots(1, 3)
lb.plots.density(both, bands=False, bins=11, ax=density)
lb.plots.contour(both, "lam", "theta", levels=(0.5, 0.95), ax=joint)
lb.plots.intervals(both, "theta", ax=theta)
density.set(title="The fitted curves agree,", xlabel="Hours to failure")
joint.set(title="the parameters lie on a ridge,")
theta.set(title="and Wald's interval goes below 0")
for ax in figure.axes:
    ax.spines[["top", "right"]].set_visible(False)
    ax.title.set_fontsize("medium")
figure.suptitle("lindley_gompertz on 59 conductors", fontweight="bold")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)

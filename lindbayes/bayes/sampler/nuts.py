"""Run NUTS, and run it again with smaller steps or for longer until the diagnostics pass."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from lindbayes.bayes.diagnostics import Run
from lindbayes.bayes.sampler.adaptation import Chart
from lindbayes.bayes.sampler.density import Density
from lindbayes.bayes.sampler.geometry import Geometry
from lindbayes.kernels import run_chains
from lindbayes.maths.backend import Array, Floats
from lindbayes.model.priors import Priors
from lindbayes.progress import progress_bar

_JITTER = 2.0
_RETRY_TUNE = 300
# Evaluations of one row's gradient that a retry may take: some minutes.
_RETRY_BUDGET = 4e9
_ARVIZ_NAMES = {"logp": "lp", "depth": "tree_depth", "mean_tree_accept": "acceptance_rate"}


@dataclass(frozen=True)
class Settings:
    """How to run the chains."""

    draws: int
    tune: int
    chains: int
    target_accept: float
    thin: int = 1


# Short runs, to which the sampler's coordinates are fitted, and then the defaults of the real one.
# Without groups the fit is so close that long steps and a short warm-up serve.
_STAGES = (Settings(350, 75, 2, 0.8), Settings(1000, 100, 4, 0.75))
_GROUP_STAGES = (Settings(30, 70, 2, 0.8), Settings(150, 70, 2, 0.8), Settings(1000, 150, 4, 0.8))


@dataclass(frozen=True)
class Sampler:
    """One model, ready to be sampled."""

    density: Density
    cores: int | None
    progress: bool | None

    def points(
        self, settings: Settings, rng: np.random.Generator, title: str, **options: Any
    ) -> tuple[Floats, dict[str, Array]]:
        """Give the draws, one in each line, and the sampler's record of them."""
        size = self.density.geometry.size

        def start(seed: int) -> Floats:
            return np.random.default_rng(seed).uniform(-_JITTER, _JITTER, size)

        length = settings.draws * settings.thin
        total = settings.chains * (settings.tune + length)
        with progress_bar(title, total, self.progress) as advance:
            points, record = run_chains(
                self.density.target(),
                start,
                advance,
                draws=length,
                tune=settings.tune,
                chains=settings.chains,
                cores=self.cores,
                seed=int(rng.integers(2**63)),
                target_accept=settings.target_accept,
                **options,
            )
        stats = {}
        for name, values in record.items():
            stretches = values.reshape(settings.chains, settings.draws, settings.thin)
            # Thinning must not hide a divergence.
            kept = stretches.any(axis=2) if values.dtype == bool else stretches[..., -1]
            stats[_ARVIZ_NAMES.get(name, name)] = kept
        return points[:, settings.thin - 1 :: settings.thin].reshape(-1, size), stats


def run_nuts(
    priors: Priors,
    draws: int,
    tune: int | None,
    chains: int,
    target_accept: float | None,
    retries: int,
    seed: Any,
    cores: int | None,
    progress: bool | None,
) -> Run:
    """Sample a model. The arguments are those of `lindbayes.sample`."""
    model, chart = priors.model, Chart.at_modes(Geometry(priors))
    sampler = Sampler(Density(chart), cores, progress)
    name = model.family.name
    if not sampler.density.is_compiled:
        with progress_bar(f"Compiling {name}", show=progress):
            sampler.density.kernel()
    *pilots, usual = _GROUP_STAGES if chart.geometry.groups else _STAGES
    rng = np.random.default_rng(seed)
    for pilot in pilots:
        pilot = dataclasses.replace(pilot, chains=min(pilot.chains, chains))
        points, _ = sampler.points(pilot, rng, f"Exploring {name}", maxdepth=6)
        chart.refine(*chart.read(points, rng))
    first = Settings(draws, tune or usual.tune, chains, target_accept or usual.target_accept)
    settings, attempt = first, 0
    while True:
        title = f"Sampling {name} again ({attempt + 1})" if attempt else f"Sampling {name}"
        points, stats = sampler.points(settings, rng, title)
        record = dataclasses.asdict(settings) | {"attempts": attempt + 1}
        heads, found = chart.read(points, rng)
        run = Run(model, found, stats, record | {"components": len(chart.mixture.means)})
        harder = _harder(run, settings, may_shorten_steps=target_accept is None)
        cost = 2.0 * stats["n_steps"].sum() * harder.thin * sampler.density.rows
        if harder == settings or attempt == retries or cost > _RETRY_BUDGET:
            return run
        chart.refine(heads, found)
        settings, attempt = harder, attempt + 1


def _harder(run: Run, settings: Settings, may_shorten_steps: bool) -> Settings:
    """Give the settings to try next: the same, if there is nothing to gain."""
    changes: dict[str, Any] = {}
    if run.worst["divergences"] and may_shorten_steps:
        changes["target_accept"] = round(1 - (1 - settings.target_accept) / 4, 6)
    # A short run was asked for as such, and would fail however well it mixed.
    is_full = settings.chains * settings.draws >= 2000 and settings.tune >= 100
    if is_full and not run.has_mixed and settings.thin < 8:
        changes["thin"] = 2 * settings.thin
    if changes and is_full:
        changes["tune"] = max(settings.tune, _RETRY_TUNE)
    return dataclasses.replace(settings, **changes)

"""Run NUTS, and run it again with smaller steps or for longer until the diagnostics pass."""

from __future__ import annotations

import dataclasses
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import nutpie

from lindbayes.bayes.adaptation import Chart
from lindbayes.bayes.density import POINT, Density
from lindbayes.bayes.diagnostics import Run
from lindbayes.bayes.geometry import Geometry
from lindbayes.data.lifetimes import Floats
from lindbayes.maths.backend import Array
from lindbayes.model.priors import Priors
from lindbayes.parallel import progress_bar

FIRST_TARGET = 0.9
_TUNE = 300
_JITTER = 2.0
# Evaluations of one row's gradient that a retry may take: some minutes.
_RETRY_BUDGET = 4e9
_STATS = ("diverging", "energy", "logp", "depth", "n_steps", "step_size", "maxdepth_reached")
_ARVIZ_NAMES = {"logp": "lp", "depth": "tree_depth", "mean_tree_accept": "acceptance_rate"}


@dataclass(frozen=True)
class Settings:
    """How to run the chains."""

    draws: int
    tune: int
    chains: int
    target_accept: float
    thin: int = 1


# Short runs, to which the sampler's coordinates are fitted.
_PILOTS = (Settings(draws=250, tune=100, chains=4, target_accept=0.9),)
_GROUP_PILOTS = (Settings(30, 70, 2, 0.8), Settings(150, 70, 2, 0.8))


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
        compiled = self.density.compiled()

        def start(seed: int) -> Floats:
            return np.random.default_rng(seed).uniform(-_JITTER, _JITTER, compiled.n_dim)

        compiled = dataclasses.replace(compiled, initial_point_func=start)
        length, done = settings.draws * settings.thin, [0]

        def count(chains: list[Any]) -> None:
            done[0] = sum(chain.finished_draws for chain in chains)

        running = nutpie.sample(
            compiled,
            draws=length,
            tune=settings.tune,
            chains=settings.chains,
            cores=self.cores,
            seed=int(rng.integers(2**63)),
            target_accept=settings.target_accept,
            save_warmup=False,
            progress_bar=False,
            progress_callback=count,
            blocking=False,
            **options,
        )
        total, trace = settings.chains * (settings.tune + length), None
        try:
            with progress_bar(title, total, self.progress) as advance:
                while trace is None:
                    advance(done[0])
                    with suppress(TimeoutError):
                        trace = running.wait(timeout=0.2)
        except BaseException:
            running.cancel()
            raise
        record, stats = trace["sample_stats"], {}
        for name in (*_STATS, "mean_tree_accept"):
            stretches = record[name].to_numpy().reshape(settings.chains, -1, settings.thin)
            # Thinning must not hide a divergence.
            kept = stretches.any(axis=2) if stretches.dtype == bool else stretches[..., -1]
            stats[_ARVIZ_NAMES.get(name, name)] = kept
        points = trace["posterior"][POINT].to_numpy()[:, settings.thin - 1 :: settings.thin]
        return points.reshape(-1, compiled.n_dim), stats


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
        with progress_bar(f"Compiling {name}", 1, progress is not False) as advance:
            advance(0)
            sampler.density.compiled()
    pilots = _GROUP_PILOTS if model.groups else _PILOTS
    rng = np.random.default_rng(seed)
    for pilot in pilots:
        pilot = dataclasses.replace(pilot, chains=min(pilot.chains, chains))
        points, _ = sampler.points(pilot, rng, f"Exploring {name}", maxdepth=6)
        chart.refine(*chart.read(points, rng))
    first = Settings(draws, _TUNE if tune is None else tune, chains, target_accept or FIRST_TARGET)
    settings, attempt = first, 0
    while True:
        title = f"Sampling {name}" + f" again ({attempt + 1})" * bool(attempt)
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
    return dataclasses.replace(settings, **changes)

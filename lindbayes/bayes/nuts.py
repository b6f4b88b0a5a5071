"""Run NUTS, and run it again with smaller steps or for longer until the diagnostics pass."""

from __future__ import annotations

import dataclasses
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import nutpie

from lindbayes.bayes.density import POINT, Density
from lindbayes.bayes.diagnostics import Run
from lindbayes.bayes.geometry import Geometry
from lindbayes.bayes.start import Starts, prepare, refine
from lindbayes.data.lifetimes import Floats
from lindbayes.maths.backend import Array
from lindbayes.model.priors import Priors
from lindbayes.parallel import progress_bar, spawn

FIRST_TARGET = 0.9
_TUNE = 500
_PILOTS = ((75, 25), (75, 75))
_LOW_RANK_UP_TO = 50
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


@dataclass(frozen=True)
class Sampler:
    """One model, ready to be sampled."""

    density: Density
    cores: int | None
    progress: bool | None

    def points(
        self, starts: Starts, settings: Settings, seed: Any, title: str, **options: Any
    ) -> tuple[Floats, dict[str, Array]]:
        """Give the draws, one in each line, and the sampler's record of them."""
        compiled = dataclasses.replace(self.density.compiled(), initial_point_func=starts)
        length, done = settings.draws * settings.thin, [0]

        def count(chains: list[Any]) -> None:
            done[0] = sum(chain.finished_draws for chain in chains)

        running = nutpie.sample(
            compiled,
            draws=length,
            tune=settings.tune,
            chains=settings.chains,
            cores=self.cores,
            seed=int(seed.generate_state(1)[0]),
            target_accept=settings.target_accept,
            adaptation="low_rank" if compiled.n_dim <= _LOW_RANK_UP_TO else "diag",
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
    model, geometry = priors.model, Geometry(priors)
    starts, blocks = prepare(geometry)
    sampler = Sampler(Density(geometry, blocks), cores, progress)
    name = model.family.name
    if not sampler.density.is_compiled:
        with progress_bar(f"Compiling {name}", 1, progress is not False) as advance:
            advance(0)
            sampler.density.compiled()
    seeds = iter(spawn(seed, len(_PILOTS) + retries + 1))
    for pilot_tune, pilot_draws in _PILOTS * bool(model.groups):
        pilot = Settings(pilot_draws, pilot_tune, 2, 0.8)
        points, _ = sampler.points(starts, pilot, next(seeds), f"Exploring {name}", maxdepth=5)
        starts = refine(geometry, points)
    first = Settings(draws, _TUNE if tune is None else tune, chains, target_accept or FIRST_TARGET)
    settings, attempt = first, 0
    while True:
        title = f"Sampling {name}" + f" again ({attempt + 1})" * bool(attempt)
        points, stats = sampler.points(starts, settings, next(seeds), title)
        record = dataclasses.asdict(settings) | {"attempts": attempt + 1}
        run = Run(model, geometry.draws(points), stats, record)
        harder = _harder(run, settings, may_shorten_steps=target_accept is None)
        cost = 2.0 * stats["n_steps"].sum() * harder.thin * sampler.density.rows
        if harder == settings or attempt == retries or cost > _RETRY_BUDGET:
            return run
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

"""Write a saved result of each kind that version 2 of the format added, with its numbers.

Nothing that exists is overwritten.
"""

import json

import numpy as np
import pymc as pm
from released.record import HERE

import lindbayes as lb

SAVED = HERE.parent / "saved" / "version-2"
NEWDATA = {"x": [-1.0, 0.5], "g": [1, 99], "h": [0, 1], "aft_added": [0.1, -0.2]}
BRIEF = {"draws": 25, "chains": 2, "seed": 1, "retries": 0}


def study(**columns):
    rng = np.random.default_rng(2)
    x, g, h = rng.normal(size=90), np.arange(90) % 9, np.arange(90) % 2
    life = rng.weibull(1.6, 90) * np.exp(1 + 0.4 * x + rng.normal(0, 0.4, 9)[g])
    covariates = {"x": x, "g": g, "h": h}
    return lb.Lifetimes(np.minimum(life, 5), life < 5, covariates=covariates, **columns)


def spells():
    data = study()
    half, twice = data.time / 2, data.covariates.loc[[*range(90)] * 2].reset_index(drop=True)
    twice.loc[90:, "x"] += 1
    columns = {"entry": [*0 * half, *half], "subject": [f"unit {i}" for i in range(90)] * 2}
    return lb.Lifetimes([*half, *data.time], [0] * 90 + [*data.event], covariates=twice, **columns)


def composed():
    with pm.Model() as model:
        offset = pm.Normal("curvature", 0, 0.2) * study().covariates["x"].to_numpy() ** 2
        lb.build_model(study(), "weibull", "x", offset=offset)
        return lb.from_idata(model, pm.sample(25, tune=200, chains=2, cores=1, random_seed=1))


def _results():
    data, causes = study(), study(cause=["wear", "shock", "wear", None, "shock"] * 18)
    rivals = lb.competing({"wear": "weibull", "shock": "gompertz"})
    failed = data.time[data.event]
    yield "competing", lb.fit(causes, rivals, formula={"wear:aft": "x"})
    yield "spells", lb.fit(spells(), "weibull", formula="x", robust=True)
    yield "cutoff", lb.fit(lb.Lifetimes(failed, cutoff=np.full(len(failed), 5.0)), "weibull")
    yield "background", lb.fit(study(background=np.full(90, 0.02)), "weibull", formula="x")
    yield "non-mixture", lb.fit(data, "weibull", formula="x", effect="ph", cure="non_mixture")
    yield "frailty", lb.fit(data, "weibull", formula="x + (1|g)", effect="ph", frailty="gamma")
    yield "crossed", lb.fit(data, "log_normal", formula="x + (1|g) + (1|h)")
    yield "cluster", lb.fit(data, "weibull", formula="x", cluster="g")
    yield "mixture", lb.fit(data, lb.mixture("weibull", "lindley"))
    yield "shifted", lb.fit(data.time + 2, lb.shifted("weibull"))
    yield "spline", lb.fit(data, lb.spline(knots=1), formula="x", effect="ph")
    yield "counts", lb.fit(lb.Lifetimes.from_counts(np.floor(2 * failed)), lb.discrete("lindley"))
    yield (
        "progressive",
        lb.fit(lb.Lifetimes.from_progressive([1, 2, 4, 7], [2, 0, 1, 3]), "weibull"),
    )
    post = lb.sample(causes, lb.competing("weibull"), "x", **BRIEF)
    post.sample_posterior_predictive(seed=1)
    yield "competing-posterior", post
    median = {"median": pm.LogNormal.dist(1, 1)}
    options = {"frailty": "gamma", "priors": median, **BRIEF}
    yield "frailty-posterior", lb.sample(data, "weibull", "x + (1|g)", "ph", **options)
    yield "composed-posterior", composed()


def numbers(result):
    """Give the numbers that a saved result must keep."""
    columns = ["estimate", "se"] if isinstance(result, lb.Fit) else ["mean", "median", "sd"]
    table = result.summary()[columns]
    predicted = result.predict("survival", 3.0, NEWDATA if result.formula else None)
    return {
        "family": result.family.name,
        "labels": list(table.index),
        "data": result.data.describe(),
        "notes": result.notes,
        "summary": table.to_numpy().tolist(),
        "predicted": predicted["estimate"].tolist(),
    }


if __name__ == "__main__":
    SAVED.mkdir()
    found = {}
    for name, result in _results():
        found[name] = numbers(result)
        result.save(SAVED / f"{name}.lb")
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in found.items())
    (SAVED / "numbers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")

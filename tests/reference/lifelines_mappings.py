"""Write lifelines_mappings.csv (lifelines 0.30.3). Run it in the project's top folder."""

import lifelines
import pandas as pd

trial = pd.read_csv("docs/data/veteran.csv")
frame = pd.DataFrame(
    {"t": trial.days / 100, "dead": trial.outcome == "dead", "x": (trial.karnofsky - 60) / 10}
)
rows = []
for law in ("Exponential", "Weibull", "LogNormal", "LogLogistic", "GeneralizedGamma"):
    model = f"{law}Fitter"
    fit = getattr(lifelines, model)().fit(frame.t, frame.dead)
    rows += [(model, "parameter", *item) for item in fit.params_.items()]
    rows += [(model, "sf", *item) for item in fit.survival_function_at_times([0.3, 1.1, 4]).items()]
for law in ("Weibull", "LogNormal", "LogLogistic"):
    model = f"{law}AFTFitter"
    fit = getattr(lifelines, model)().fit(frame, "t", "dead")
    rows.append((model, "coefficient", "x", fit.params_.xs("x", level="covariate").item()))
table = pd.DataFrame(rows, columns=["model", "kind", "name", "value"])
table.to_csv("tests/reference/lifelines_mappings.csv", index=False)

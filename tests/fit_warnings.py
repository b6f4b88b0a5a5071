"""Fit where the status may not be "ok", and hold the fit to its warning."""

import warnings

import lindbayes as lb


def checked_fit(*arguments, **options):
    """Do as `lb.fit`, and require one FitWarning that names any status but "ok", or else none."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", lb.FitWarning)
        fit = lb.fit(*arguments, **options)
    named = [repr(fit.status) in str(w.message) for w in caught if w.category is lb.FitWarning]
    assert named == ([] if fit.status == "ok" else [True])
    for other in (w for w in caught if w.category is not lb.FitWarning):
        warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    return fit

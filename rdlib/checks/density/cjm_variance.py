"""The covariance of the two density estimates, by the jackknife or from its asymptotic formula."""

import numpy as np

from rdlib.checks.density.asymptotics import Asymptotics
from rdlib.checks.density.cdf_fit import CdfFit
from rdlib.core.arrays import Floats


def density_covariance(fit: CdfFit, se: str) -> Floats:
    """(2, 2)"""
    if se == "jackknife":
        return fit.jackknife_covariance()
    constants = Asymptotics(fit.model, fit.cdf.signs, fit.densities).covariance()
    return constants / (fit.cdf.n * np.sqrt(np.outer(fit.h, fit.h)))

"""Density fitting: Coulomb and exchange matrices, and their gradients."""

from .density_fit import DensityFit
from .factors import Factors
from .fitted_tensor import FittedTensor
from .hints import Hints

__all__ = ["DensityFit", "Factors", "FittedTensor", "Hints"]

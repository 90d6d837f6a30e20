"""Density fitting: Coulomb and exchange matrices, and their gradients."""

from .density_fit import DensityFit
from .factors import Factors
from .fitted_tensor import FittedTensor

__all__ = ["DensityFit", "Factors", "FittedTensor"]

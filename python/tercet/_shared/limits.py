"""Limits on input, all far above real use. docs/inputs.md lists them for users."""

MAX_L = 8

# The kernels raise exponents and distances to powers of the order of l. These ranges keep such
# products far from the ends of double precision.
MIN_EXPONENT = 1e-8
MAX_EXPONENT = 1e14
MAX_COORDINATE = 1e8  # bohr

# Bounds on the largest coefficient of a contraction, whose square is taken for the norm.
MIN_COEFFICIENT = 1e-50
MAX_COEFFICIENT = 1e50

MAX_ATOMS = 1_000_000
MAX_SHELLS = 20_000_000

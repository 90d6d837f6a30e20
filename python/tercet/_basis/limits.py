"""Limits on basis files, all far above real use. docs/inputs.md lists them for users."""

MAX_BASIS_BYTES = 32 * 2**20
# The norm of a contraction takes time quadratic in its length, so that a cap on the primitives is
# what keeps reading time linear in the size of the file.
MAX_PRIMITIVES_PER_ELEMENT = 5000
MAX_CONTRACTIONS_PER_SHELL = 500
MAX_ELEMENTS_PER_BLOCK = 128
# The Basis Set Exchange's AutoAux takes time cubic in the functions of one l.
MAX_AUTOAUX_PRIMITIVES = 150

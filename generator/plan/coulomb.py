"""Which of the J-engine's kernels are straight-line code. The rest are loops."""

from itertools import pairwise

from ..classes import MAX_AUX_L, MAX_BRA_L

# The highest order of a box's expansion.
EXPANSION_ORDER = 22
# Loops that take their outputs in blocks read zeros a little past that.
GRID_ORDER = EXPANSION_ORDER + 2
# Odd, so that the rows of the grid fall into different sets of a cache.
GRID_SIDE = (EXPANSION_ORDER + MAX_AUX_L + 2) | 1

# Kernels up to this order and this l are inlined into one function for a pair and an atom.
INLINE_ORDER = 4
INLINE_L = 4

# The highest l on an atom is rounded up to one of these, if it is among the inlined ones.
TOPS = (0, 1, 2, INLINE_L)

_UNROLLED_ORDER = 7
_UNROLLED_L = 6

# For CUDA, by L and then by l: how the components of V are cut into layers, each of which fits in
# registers. A layer starts at each of these quanta on z.
_WHOLE = (0,)
_CUDA_LAYERS = (
    *([_WHOLE] * 7,) * 2,
    *([_WHOLE] * 5,) * 3,
    [_WHOLE, _WHOLE, (0, 1), (0, 1), (0, 1)],
    [(0, 2), (0, 2), (0, 1, 3), (0, 1, 3), (0, 1, 2, 3)],
)


def source_kernels() -> list[tuple[int, int]]:
    """The order and l of each."""
    return [
        (order, l)
        for order in range(_UNROLLED_ORDER + 1)
        for l in range((_UNROLLED_L if order <= INLINE_ORDER else INLINE_L) + 1)
    ]


def hermite_kernel(order: int, top: int) -> tuple[int, int] | None:
    """The order and highest l of the kernel that serves these."""
    if order <= INLINE_ORDER:
        return order, min(order, next((t for t in TOPS if t >= top), order))
    if order <= _UNROLLED_ORDER and top <= INLINE_L:
        return order, INLINE_L if top else 0
    return None


def hermite_kernels() -> dict[tuple[int, int], tuple[int, int] | None]:
    orders, tops = range(MAX_BRA_L + 1), range(MAX_AUX_L + 1)
    return {(order, top): hermite_kernel(order, top) for order in orders for top in tops}


def cuda_layers(bra_l: int, l: int) -> list[range]:
    """The quanta on z of each layer, for pairs of this L and kets of this l; none for loops."""
    if bra_l >= len(_CUDA_LAYERS) or l >= len(_CUDA_LAYERS[bra_l]):
        return []
    return [range(*ends) for ends in pairwise([*_CUDA_LAYERS[bra_l][l], bra_l + 1])]

"""The path of VRR1, and of the Hermite relation: where each component is built from."""

from ..maths.cartesian import Quanta, along, components, minus


def stage_base(level: int, top: int, quanta: int) -> int:
    """The shell from which `level` is built on the way to `top`.

    Stages end at top, top - quanta, and so on down, so a remainder is built first.
    """
    return max(0, top - quanta * ((top - level) // quanta + 1))


def vrr1_shift(e: Quanta, top: int, quanta: int) -> Quanta:
    """The quanta that the last stage adds to reach `e`.

    They are taken from the axis that has the fewest: terms vanish when an axis is emptied.
    """
    shifts = components(sum(e) - stage_base(sum(e), top, quanta))
    possible = [s for s in shifts if min(minus(e, s)) >= 0]
    return min(possible, key=lambda s: sorted(minus(e, s), key=lambda q: (q != 0, q)))


def shift_by_planes(e: Quanta) -> Quanta:
    """The last quantum on a path that goes along x, then y, then z.

    It takes more operations than `vrr1_shift`, but a plane of equal x needs no other plane.
    """
    return along(max(axis for axis in range(3) if e[axis]))

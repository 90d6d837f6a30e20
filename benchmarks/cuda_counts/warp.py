"""What the instructions of sm_80 do to the registers of one warp, for those that kernels use.

Lanes are NumPy vectors. Any other instruction or modifier is refused, and the integrals that come
out are compared with the CPU's, so a wrong reading here does not go unseen.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from generator.plan.cuda import WARP

from .machine_code import CountError, Instruction

Lanes = NDArray[Any]

_ONES = 0xFFFFFFFF
_ORDERS = {
    "LT": np.less,
    "LE": np.less_equal,
    "GT": np.greater,
    "GE": np.greater_equal,
    "EQ": np.equal,
    "NE": np.not_equal,
}
_JOINS = {"AND": np.logical_and, "OR": np.logical_or, "XOR": np.logical_xor}
_SIZES = {"U8": "u1", "S8": "i1", "U16": "u2", "S16": "i2", "64": "u8", "128": "u8"}
_OPERATIONS: dict[str, tuple[Callable[..., None], set[str]]] = {}


def _operation(opcodes: str, modifiers: str = "") -> Callable[[Any], Any]:
    """A uniform instruction is its namesake, with the same value in every lane."""

    def register(method: Any) -> Any:
        for opcode in opcodes.split():
            _OPERATIONS[opcode] = _OPERATIONS[f"U{opcode}"] = method, set(modifiers.split())
        return method

    return register


def _is_predicate(operand: str) -> bool:
    return re.fullmatch(r"!?U?P[\dT]", operand) is not None


@cache
def _next(operand: str, words: int = 1) -> str:
    """The register or constant that holds the word after this one."""
    if match := re.fullmatch(r"(U?R)(\d+)", operand):
        return f"{match[1]}{int(match[2]) + words}"
    if match := re.fullmatch(r"(c\[\w+\])\[(0x\w+)\]", operand):
        return f"{match[1]}[{int(match[2], 0) + 4 * words:#x}]"
    if operand.endswith("RZ"):
        return operand
    return str(int(operand, 0) >> 32)


def _rounded(value: Lanes, how: tuple[str, ...]) -> Lanes:
    """To single precision: upwards with RP, towards zero with RZ, and else to the nearest."""
    single = value.astype(np.float32)
    if "RP" in how:
        return np.where(single < value, np.nextafter(single, np.inf), single)
    if "RZ" in how:
        return np.where(np.abs(single) > np.abs(value), np.nextafter(single, 0), single)
    return single


def _signed(word: Lanes) -> Lanes:
    return word.astype(np.int32).astype(np.int64)


def _table(inputs: list[Lanes], table: str) -> Lanes:
    """Any function of three, bit by bit."""
    result = inputs[0] ^ inputs[0]
    for row in (row for row in range(8) if int(table, 0) >> row & 1):
        a, b, c = (x if row >> (2 - i) & 1 else ~x for i, x in enumerate(inputs))
        result = result | a & b & c
    return result


class Warp:
    """A word is held as an int64 from 0 to 2^32 - 1. Memories are arrays of bytes."""

    def __init__(self, special: dict[str, Any], banks: dict[int, bytes], memory: dict[str, Lanes]):
        self.registers: dict[str, Lanes] = defaultdict(lambda: np.zeros(WARP, np.int64))
        self.registers |= {name: np.full(WARP, value) for name, value in special.items()}
        self.predicates: dict[str, Lanes] = defaultdict(lambda: np.zeros(WARP, bool))
        self.predicates |= {name: np.ones(WARP, bool) for name in ("PT", "UPT")}
        self.banks, self.memory = banks, memory
        self.active = np.ones(WARP, bool)
        self.opcode = ""

    def execute(self, instruction: Instruction, active: Lanes) -> None:
        method, known = _OPERATIONS.get(instruction.opcode, (None, set()))
        if method is None or not known.issuperset(instruction.modifiers):
            name = ".".join([instruction.opcode, *instruction.modifiers])
            raise CountError(f"the instruction {name} is not interpreted")
        self.opcode = instruction.opcode
        self.active = active | self.opcode.startswith("U")
        method(self, instruction.modifiers, *instruction.operands)

    # Operands.

    def predicate(self, operand: str) -> Lanes:
        return ~self.predicates[operand[1:]] if operand[0] == "!" else self.predicates[operand]

    def word(self, operand: str) -> Lanes:
        if operand[0] in "RUS":
            return self.registers[operand]
        if operand[0] == "c":
            bank, at = (int(number, 0) for number in operand[2:-1].split("]["))
            return np.full(WARP, int.from_bytes(self.banks[bank][at : at + 4], "little"))
        if operand[0] in "-~":
            value = self.word(operand[1:])
            return (-value if operand[0] == "-" else ~value) & _ONES
        return np.full(WARP, int(operand, 0))

    def _pair(self, operand: str) -> Lanes:
        if operand[0] in "-~" and not operand[1].isdigit():
            return ~self._pair(operand[1:]) + (operand[0] == "-")
        return self.word(operand) | self.word(_next(operand)) << 32

    def _real(self, operand: str, kind: type = np.float64) -> Lanes:
        if operand.lstrip("+-")[0] in "0123456789IQ":
            return np.full(WARP, float(operand.replace("Q", "")), kind)
        if operand[0] == "-":
            return -self._real(operand[1:], kind)
        if operand[0] == "|":
            return np.abs(self._real(operand[1:-1], kind))
        bits = self._pair(operand) if kind is np.float64 else self.word(operand).astype(np.uint32)
        return bits.view(kind)

    def _set(self, name: str, value: Lanes) -> None:
        if not name.endswith("RZ"):
            self.registers[name] = np.where(self.active, value & _ONES, self.registers[name])

    def _set_pair(self, name: str, value: Lanes) -> None:
        self._set(name, value.view(np.int64))
        self._set(_next(name), value.view(np.int64) >> 32)

    def _set_single(self, name: str, value: Lanes) -> None:
        self._set(name, value.astype(np.float32).view(np.uint32).astype(np.int64))

    def _set_predicate(self, name: str, value: Lanes) -> None:
        if not name.endswith("PT"):
            self.predicates[name] = np.where(self.active, value, self.predicates[name])

    def _carries(self, operands: tuple[str, ...]) -> tuple[list[str], list[str], Any]:
        """The predicates that take carries, the values, and the sum of the carries that come in."""
        values = [operand for operand in operands if not _is_predicate(operand)]
        first = operands.index(values[0])
        carried = sum(self.predicate(p).astype(np.int64) for p in operands[first + len(values) :])
        return list(operands[:first]), values, carried

    def _addend(self, operand: str) -> Lanes:
        """A negated register is its complement plus one, which may carry."""
        if operand[0] == "-" and not operand[1].isdigit():
            return (~self.word(operand[1:]) & _ONES) + 1
        return self.word(operand)

    def _set_sum(self, name: str, carries: list[str], total: Lanes) -> None:
        self._set(name, total)
        for i, predicate in enumerate(carries):
            self._set_predicate(predicate, total >> 32 > i)

    # Moves and integers.

    @_operation("MOV S2R S2UR R2UR")
    def _move(self, _: Any, d: str, a: str) -> None:
        self._set(d, self.word(a)[self.active.argmax()] if d[0] == "U" else self.word(a))

    @_operation("CS2R")
    def _clear(self, _: Any, d: str, a: str) -> None:
        self._set_pair(d, self._pair(a))

    @_operation("HFMA2", "MMA")
    def _halves(self, _: Any, d: str, a: str, b: str, high: str, low: str) -> None:
        """It serves to load a constant."""
        if (a, b) != ("-RZ", "RZ"):
            raise CountError("arithmetic in half precision is not interpreted")
        bits = np.array([float(low), float(high)], np.float16).view(np.uint32)
        self._set(d, bits.astype(np.int64))

    @_operation("SEL FSEL")
    def _select(self, _: Any, d: str, a: str, b: str, p: str) -> None:
        def bits(x: str) -> Lanes:
            plain = self.opcode != "FSEL" or x[0] in "RUc"
            return self.word(x) if plain else self._real(x, np.float32).view(np.uint32)

        self._set(d, np.where(self.predicate(p), bits(a), bits(b)).astype(np.int64))

    @_operation("IADD3", "X")
    def _add(self, _: Any, d: str, *operands: str) -> None:
        carries, values, carried = self._carries(operands)
        self._set_sum(d, carries, sum(map(self._addend, values)) + carried)

    @_operation("IMAD", "MOV IADD SHL U32 X WIDE HI")
    def _multiply_add(self, how: tuple[str, ...], d: str, *operands: str) -> None:
        carries, (a, b, c), carried = self._carries(operands)
        x, y = (self.word(v) if "U32" in how else _signed(self.word(v)) for v in (a, b))
        if "WIDE" not in how and "HI" not in how:
            return self._set(d, x * y + self.word(c) + carried)
        total = x * y + self._pair(c) + carried
        for predicate in carries:
            self._set_predicate(predicate, total.view(np.uint64) < (x * y).view(np.uint64))
        return self._set(d, total >> 32) if "HI" in how else self._set_pair(d, total)

    @_operation("LEA", "HI X SX32")
    def _shift_add(self, how: tuple[str, ...], d: str, *operands: str) -> None:
        carries, (a, b, *upper, shift), carried = self._carries(operands)
        value = self.word(a)
        if "HI" in how:
            value = _signed(value) if "SX32" in how else value | self.word(upper[0]) << 32
        shifted = value << int(shift, 0) >> 32 * ("HI" in how) & _ONES
        self._set_sum(d, carries, shifted + self._addend(b) + carried)

    @_operation("SHF", "L R U32 S32 U64 S64 HI")
    def _shift(self, how: tuple[str, ...], d: str, low: str, by: str, high: str) -> None:
        value = self.word(low) | self.word(high) << 32
        shift = np.minimum(self.word(by), 32 if how[1].endswith("32") else 63)
        if "L" in how:
            value = value << shift
        elif how[1][0] == "S":
            value = value >> shift
        else:
            value = (value.view(np.uint64) >> shift.view(np.uint64)).view(np.int64)
        self._set(d, value >> 32 * ("HI" in how))

    @_operation("IABS")
    def _absolute(self, _: Any, d: str, a: str) -> None:
        self._set(d, np.abs(_signed(self.word(a))))

    @_operation("IMNMX", "U32")
    def _extreme(self, how: tuple[str, ...], d: str, a: str, b: str, p: str) -> None:
        x, y = (self.word(v) if how else _signed(self.word(v)) for v in (a, b))
        self._set(d, np.where(self.predicate(p), np.minimum(x, y), np.maximum(x, y)))

    @_operation("LOP3", "LUT")
    def _logic(self, _: Any, *operands: str) -> None:
        *nonzero, d, a, b, c, table, _ = operands
        value = _table([self.word(x) for x in (a, b, c)], table) & _ONES
        self._set(d, value)
        for predicate in nonzero:
            self._set_predicate(predicate, value != 0)

    @_operation("PRMT")
    def _permute(self, _: Any, d: str, a: str, selector: str, b: str) -> None:
        source, result = self.word(a) | self.word(b) << 32, np.zeros(WARP, np.int64)
        for i in range(4):
            choice = self.word(selector) >> 4 * i
            byte = source >> 8 * (choice & 7) & 0xFF
            result |= np.where(choice & 8, 0xFF * (byte >> 7), byte) << 8 * i
        self._set(d, result)

    # Predicates.

    @_operation("PLOP3", "LUT")
    def _predicate_logic(self, _: Any, d: str, second: str, *operands: str) -> None:
        inputs = [self.predicate(p) for p in operands[:3]]
        for name, table in zip((d, second), operands[3:], strict=True):
            self._set_predicate(name, _table(inputs, table))

    @_operation(
        "ISETP FSETP DSETP", " ".join([*_ORDERS, *(f"{o}U" for o in _ORDERS), *_JOINS]) + " U32 EX"
    )
    def _compare(self, how: tuple[str, ...], d: str, opposite: str, *operands: str) -> None:
        a, b, joined, *low = operands
        order = _ORDERS[how[0][:2]]
        if self.opcode.endswith("ISETP"):
            x, y = (self.word(v) if "U32" in how else _signed(self.word(v)) for v in (a, b))
            found = np.where(x == y, self.predicate(low[0]), order(x, y)) if low else order(x, y)
        else:
            x, y = (
                self._real(v, np.float32 if self.opcode == "FSETP" else np.float64) for v in (a, b)
            )
            found = np.where(np.isnan(x) | np.isnan(y), how[0].endswith("U"), order(x, y))
        join, other = next(_JOINS[name] for name in how if name in _JOINS), self.predicate(joined)
        self._set_predicate(d, join(found, other))
        self._set_predicate(opposite, join(~found, other))

    # Floating point.

    @_operation("DADD")
    def _sum(self, _: Any, d: str, a: str, b: str) -> None:
        self._set_pair(d, self._real(a) + self._real(b))

    @_operation("DMUL")
    def _product(self, _: Any, d: str, a: str, b: str) -> None:
        self._set_pair(d, self._real(a) * self._real(b))

    @_operation("DFMA")
    def _fused(self, _: Any, d: str, a: str, b: str, c: str) -> None:
        """Nearly fused: the product is rounded to a long double."""
        exact = self._real(a).astype(np.longdouble) * self._real(b) + self._real(c)
        self._set_pair(d, exact.astype(np.float64))

    @_operation("FMUL", "RZ")
    def _single_product(self, how: tuple[str, ...], d: str, a: str, b: str) -> None:
        """It serves to divide small integers."""
        exact = self._real(a, np.float32).astype(np.float64) * self._real(b, np.float32)
        self._set_single(d, _rounded(exact, how))

    @_operation("MUFU", "RCP RCP64H RSQ64H")
    def _estimate(self, how: tuple[str, ...], d: str, a: str) -> None:
        if how == ("RCP",):
            return self._set_single(d, 1 / self._real(a, np.float32))
        value = (self.word(a) << 32).view(np.float64) ** (-1.0 if how == ("RCP64H",) else -0.5)
        return self._set(d, value.view(np.int64) >> 32)

    @_operation("I2F", "F64 RP RZ U32 S16 U16")
    def _to_real(self, how: tuple[str, ...], d: str, a: str) -> None:
        kind = next((_SIZES.get(name, "u4") for name in how if name[0] in "US"), "i4")
        value = self.word(a).astype(kind).astype(np.float64)
        if "F64" in how:
            return self._set_pair(d, value)
        return self._set_single(d, _rounded(value, how))

    @_operation("F2I", "F64 FTZ U32 TRUNC NTZ")
    def _to_integer(self, how: tuple[str, ...], d: str, a: str) -> None:
        self._set(d, self._real(a, np.float64 if "F64" in how else np.float32).astype(np.int64))

    # Memory.

    def _cells(self, how: tuple[str, ...], address: str) -> tuple[Lanes, Lanes]:
        """A memory as items of the size in hand, and the item of each active lane."""
        head, _, terms = address[:-1].rpartition("[")
        if head:
            memory = np.frombuffer(self.banks[int(head[2:-1], 0)], np.uint8)
        else:
            memory = self.memory[self.opcode[-1]]
        total = np.zeros(WARP, np.int64)
        for term in terms.split("+"):
            name, _, scale = term.partition(".")
            if scale == "64":
                total += self._pair(name)
            else:
                total += _signed(self.word(name)) * int(scale[1:] or 1)
        kind = np.dtype(next((_SIZES[name] for name in how if name in _SIZES), "u4"))
        at = total[self.active]
        if (at % kind.itemsize).any() or at.min() < 0 or at.max() + kind.itemsize > memory.size:
            raise CountError(f"{self.opcode} at {address} is misaligned or out of bounds")
        return memory[: memory.size // kind.itemsize * kind.itemsize].view(
            kind
        ), at // kind.itemsize

    @_operation("LDG LDS LDC", " ".join([*_SIZES, "E", "CONSTANT"]))
    def _load(self, how: tuple[str, ...], d: str, address: str) -> None:
        cells, at = self._cells(how, address)
        for i in range(1 + ("128" in how)):
            value = np.zeros(WARP, np.int64)
            value[self.active] = cells[at + i].astype(np.int64)
            (self._set_pair if cells.itemsize == 8 else self._set)(_next(d, 2 * i), value)

    @_operation("STG STS", "64 128 E")
    def _store(self, how: tuple[str, ...], address: str, a: str) -> None:
        cells, at = self._cells(how, address)
        for i in range(1 + ("128" in how)):
            value = (self._pair if cells.itemsize == 8 else self.word)(_next(a, 2 * i))
            cells[at + i] = value[self.active].astype(cells.dtype)

"""XYZ files: plain, extended, QM9's, and bare lists of atoms."""

import itertools
import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from .._shared.checks import check_reach, shown, whole_number
from .._shared.errors import InputError
from .._shared.limits import MAX_ATOMS
from .._shared.text import DECIMAL_COMMA, Line, lines_of, read_text, to_count, to_number
from .elements import Atom, find_atom, parse_atom

MAX_XYZ_BYTES = 256 * 2**20

_PROPERTIES = re.compile(r"(?:^|\s)properties\s*=\s*\"?([^\s\"]+)", re.IGNORECASE)

Geometry = tuple[tuple[Atom, ...], list[list[float]]]


class _Frame(NamedTuple):
    title: Line | None
    rows: list[Line]


def read_xyz(path: object, frame: int | None, scale: float) -> Geometry:
    """The atoms of a file and their coordinates as written; `scale` takes those to bohr."""
    return parse_xyz(*read_text(path, MAX_XYZ_BYTES), frame, scale)


def parse_xyz(name: str, text: str, frame: int | None, scale: float) -> Geometry:
    """As `read_xyz`, for the text of a file."""
    title, rows = _pick(name, _frames(lines_of(name, text)), frame)
    label, position = _columns(title)
    atoms, coordinates = [], []
    for line in rows:
        words = _words(line.text)
        if len(words) < max(label + 1, position + 3):
            raise line.error(f"expected an atom and three coordinates, found {shown(line.text)}")
        xyz = [line.real(word) for word in words[position : position + 3]]
        try:
            atoms.append(parse_atom(words[label]))
            check_reach(max(map(abs, xyz)) * scale)
        except InputError as error:
            raise line.error(error) from None
        coordinates.append(xyz)
    return tuple(atoms), coordinates


def _pick(name: str, frames: Iterator[_Frame], frame: int | None) -> _Frame:
    index = 0 if frame is None else whole_number(frame, "frame")
    if frame is not None and index >= 0:
        # Later frames are not read: the last one of a running simulation is often cut short.
        frames = itertools.islice(frames, min(index + 1, MAX_XYZ_BYTES))
    kept: deque[_Frame] = deque(maxlen=min(max(-index, 1), MAX_XYZ_BYTES))
    count, second = 0, None
    for count, found in enumerate(frames, 1):
        kept.append(found)
        second = found.title if count == 2 else second
    if not count:
        raise InputError(f"{name}: the file is empty")
    if frame is None and second:
        raise second._replace(number=second.number - 1).error(
            f"a second frame starts here; the file has {count} frames, so pick one with frame= "
            "or --frame (0 is the first, -1 the last)"
        )
    if not -count <= index < count:
        raise InputError(f"{name}: there is no frame {shown(index)}; the file has {count}")
    return kept[0]


def _frames(lines: Iterator[Line]) -> Iterator[_Frame]:
    header = next((line for line in lines if not _is_filler(line)), None)
    if header and _count(header) is None:
        yield _Frame(None, _bare_rows(itertools.chain([header], lines)))
        return
    while header:
        count = _count(header)
        if not count:
            raise header.error("the count of atoms is 0, but a molecule needs at least one atom")
        if count > MAX_ATOMS:
            raise header.error(f"the count of {count} atoms is over the limit of {MAX_ATOMS}")
        title = next(lines, header)
        rows, following = _rows(header, count, lines)
        if len(rows) != count:
            cause = f"the count says {count} atoms, but the file lists {len(rows)}"
            if len(rows) == count - 1 and _is_atom(title):
                # A missing title, or a missing atom under a title that reads as one.
                cause += f" after the title; line {title.number} reads as an atom, so add a title"
            raise header.error(cause)
        yield _Frame(title, rows)
        header = following


def _rows(header: Line, count: int, lines: Iterator[Line]) -> tuple[list[Line], Line | None]:
    """The atom lines of a frame, and the count line of the next frame if there is one."""
    rows: list[Line] = []
    for line in lines:
        if _is_filler(line):
            continue
        if _count(line) is not None:
            return rows, line
        # Past the count come properties, as in QM9, unless the count is wrong.
        if len(rows) < count or _is_atom(line):
            rows.append(line)
        if len(rows) > MAX_ATOMS:
            raise header.error(f"the file lists more atoms than the limit of {MAX_ATOMS}")
    return rows, None


def _bare_rows(lines: Iterator[Line]) -> list[Line]:
    """The atom lines of a file without count and title, in which every line must be an atom."""
    rows = list(itertools.islice((line for line in lines if not _is_filler(line)), MAX_ATOMS + 1))
    if len(rows) > MAX_ATOMS:
        raise rows[-1].error(f"the file lists more atoms than the limit of {MAX_ATOMS}")
    if len(_words(rows[0].text)) < 4:
        raise rows[0].error(
            "expected the count of atoms, or an atom and three coordinates, "
            f"found {shown(rows[0].text)}"
        )
    return rows


def _is_filler(line: Line) -> bool:
    return not line.text or line.text[0] in "#!"


def _words(text: str) -> list[str]:
    """The fields of a line. Commas part them, unless the line is seen to use decimal commas."""
    if "," not in text and ";" not in text:
        return text.split()
    words = text.replace(";", " ").split()
    if len(words) >= 4 and not any(word[0] == "," or word[-1] == "," for word in words[:4]):
        return [w.replace(",", ".") if DECIMAL_COMMA.fullmatch(w) else w for w in words]
    if any(DECIMAL_COMMA.fullmatch(word) for word in words[1:4]):
        return words  # to be refused, since "O 0,1 0,2" must not be read as four numbers
    return text.replace(",", " ").split()


def _count(line: Line) -> int | None:
    """The count on a line that holds one, alone or before a remark."""
    words = line.text.rstrip(",;").split(None, 2) or [""]
    if len(words) > 1 and (words[1][0] in "+-.,;0123456789" or to_number(words[1]) is not None):
        return None
    if len(words) > 2 and sum(to_number(word) is not None for word in words[2].split()[:3]) > 1:
        return None  # an atom by number, with its first coordinate damaged
    return to_count(words[0])


def _is_atom(line: Line) -> bool:
    words = _words(line.text)
    return (
        len(words) >= 4
        and "." not in words[0]  # a line of frequencies may start with 8.0
        and find_atom(words[0]) is not None
        and all(to_number(word) is not None for word in words[1:4])
    )


def _columns(title: Line | None) -> tuple[int, int]:
    """The columns of the atom and of its x, which an extended XYZ title may declare."""
    match = _PROPERTIES.search(title.text) if title else None
    if not title or not match or match[1].count(":") < 2:
        return 0, 1
    fields = match[1].lower().split(":")
    starts, column = {}, 0
    for key, width in zip(fields[0::3], map(to_count, fields[2::3]), strict=False):
        if width is None:
            raise title.error(f"cannot read the columns in Properties={shown(match[1])}")
        starts[key] = column
        column += width
    label, position = starts.get("species", starts.get("z")), starts.get("pos")
    if label is None or position is None:
        raise title.error("Properties= must declare the columns 'species' (or 'Z') and 'pos'")
    return label, position

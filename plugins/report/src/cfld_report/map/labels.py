"""Room for labels on a picture. labels.js does the same as the reader zooms."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cfld_report.map.projection import Floats

MOST_LABELS = 50  # in one view
NEAR, STEP = 70.0, 11.0  # A name lies no farther than the first from its place; a number goes as far as it must.
_TURNS = (0, 6, 3, 9, 1, 5, 7, 11, 2, 4, 8, 10)  # twelfths of a circle, from the right


class Wanted(NamedTuple):
    x: float
    y: float
    widths: tuple[float, float]  # of its name, and of its number


class Label(NamedTuple):
    x: float  # of its middle
    y: float
    is_name: bool
    leader: tuple[float, float] | None  # where the line from its place ends, if it lies far from that


class _Try(NamedTuple):
    is_name: bool
    reach: float
    spares_others: bool = False  # whether it keeps off the symbols that are no decisions
    may_cross: bool = False  # whether lines may run through labels


def place_labels(
    wanted: Sequence[Wanted], marks: Floats, others: Floats, room: float, height: float, size: tuple[float, float]
) -> list[Label | None]:
    """No label covers another, or a square of half-side `room` at any of the marks. All is in pixels.

    Up to `MOST_LABELS` all get a label. Of more, only those do whose names fit right beside them.
    A box is its middle, its half width and its half height.
    """
    marks, others = (
        np.pad(points, ((0, 0), (0, 2)), constant_values=half) for points, half in ((marks, room), (others, 4))
    )
    labels, dots, found = np.zeros((0, 4)), np.zeros((0, 4)), list[Label | None]()
    tries = [_Try(True, room + STEP, spares_others=True), _Try(True, room + 2 * STEP)]
    if len(wanted) <= MOST_LABELS:
        tries[1:] = [_Try(True, NEAR), _Try(False, NEAR), _Try(False, max(size), may_cross=True)]
    for one in wanted:
        for how, label, box in _spots(one, tries if len(labels) < MOST_LABELS else [], room, height):
            if (box[0, :2] < box[0, 2:]).any() or (box[0, :2] + box[0, 2:] > size).any():
                continue
            if _meet(box, labels) or _meet(box, marks) or (how.spares_others and _meet(box, others)):
                continue
            line = np.linspace((one.x, one.y, 1, 1), (*(label.leader or one[:2]), 1, 1), 12 * bool(label.leader))
            if how.may_cross or not (_meet(line, labels) or _meet(box, dots)):
                labels, dots = np.concatenate([labels, box]), np.concatenate([dots, line])
                found.append(label)
                break
        else:
            found.append(None)
    return found


def _meet(some: Floats, others: Floats) -> bool:
    return bool((np.abs(some[:, None, :2] - others[:, :2]) < some[:, None, 2:] + others[:, 2:]).all(axis=2).any())


def _spots(one: Wanted, tries: Sequence[_Try], room: float, height: float) -> Iterator[tuple[_Try, Label, Floats]]:
    for how in tries:
        width = one.widths[not how.is_name]
        for distance, turn in itertools.product(np.arange(room + 2.5, how.reach, STEP).tolist(), _TURNS):
            across, down = math.cos(turn * math.pi / 6), -math.sin(turn * math.pi / 6)
            x, y, longer = one.x + distance * across, one.y + distance * down, max(abs(across), abs(down))
            middle = x + across / longer * width / 2, y + down / longer * height / 2
            label = Label(*middle, how.is_name, (x, y) if distance > room + STEP else None)
            yield how, label, np.array([[*middle, width / 2 + 2, height / 2]])

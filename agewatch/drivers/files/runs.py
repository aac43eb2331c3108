"""Gathers, for each tensile specimen, its curve and whatever else the file says about it."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from agewatch.drivers.files.ageing import SUMMARY_ROW, is_ageing_table
from agewatch.drivers.files.blocks import Block, Column, Document, Field, Floats
from agewatch.drivers.files.numerals import is_missing
from agewatch.drivers.files.vocabulary import Label, fold
from agewatch.types import InputError

# The instrument's results: quantity -> the field of a specimen.
REPORTED = {
    "max_force": "max_force_n",
    "tensile_strength": "tensile_strength_mpa",
    "elongation_at_break": "elongation_at_break_pct",
    "stress_at_100": "stress_at_100_mpa",
    "stress_at_300": "stress_at_300_mpa",
    "work_to_break": "work_to_break_mj_m3",
}
DIMENSIONS = ("width", "thickness", "diameter", "area", "gauge_length", "grip_length", "length")
_CHANNELS = ("time", "force", "stress", "strain", "travel", "crosshead")
_BY_DIMENSION = {"force": "force", "stress": "stress", "length": "crosshead", "ratio": "strain"}


@dataclass
class Run:
    name: str
    channels: list[tuple[Label, Floats]] = field(default_factory=list)
    fields: list[Field] = field(default_factory=list)  # the most specific first

    def having(self, quantity: str) -> list[tuple[Label, Floats]]:
        return [channel for channel in self.channels if channel[0].quantity == quantity]


def is_curve(block: Block) -> bool:
    if is_ageing_table(block) or block.having(*REPORTED):
        return False
    along = block.having("strain", "travel", "crosshead") or (
        block.having("time") and block.having("force") and not block.having("temperature")
    )
    return bool(block.having("force", "stress") and along)


def name_channels_by_unit(block: Block) -> list[str]:
    """For a language outside the vocabulary: the only column in newtons is the force."""
    found = {}
    for dimension, quantity in _BY_DIMENSION.items():
        columns = [c for c in block.columns if c.label.unit and c.label.unit.dimension == dimension]
        if len(columns) == 1 and columns[0].label.quantity is None:
            found[quantity] = columns[0]
    has_force = "force" in found or block.having("force")
    has_travel = {"crosshead", "strain"} & found.keys() or block.having(
        "crosshead", "strain", "travel"
    )
    if not (has_force and has_travel) or len(block.lines) < 20 or is_curve(block):
        return []
    for quantity, column in found.items():
        column.label = column.label._replace(quantity=quantity)
    return [f"column {c.label.name!r} was read as {name}, by its unit" for name, c in found.items()]


def find_runs(document: Document) -> list[Run]:
    curves: list[Run] = []
    listed: list[Run] = []
    for block in document.blocks:
        if is_curve(block):
            block.require_aligned()
            for columns in _side_by_side(block):
                _add_curve(curves, block, columns)
        elif block.having(*REPORTED, *DIMENSIONS):
            _add_listed(listed, block)
    runs = _joined(curves, listed)
    repeats = Counter(one.label for one in document.fields)
    shared = [one for one in document.fields if repeats[one.label] == 1 or len(runs) == 1]
    for run in runs:
        # One result cannot belong to every specimen, though one width can.
        run.fields += [
            one for one in shared if len(runs) == 1 or one.label.quantity not in REPORTED
        ]
    return runs


def _side_by_side(block: Block) -> list[list[Column]]:
    """The channels of each specimen: a new one starts where a name comes again."""
    groups: list[list[Column]] = [[]]
    for column in block.having(*_CHANNELS):
        if any(column.label == other.label for other in groups[-1]):
            groups.append([])
        groups[-1].append(column)
    if all(any(c.label.quantity in ("force", "stress") for c in group) for group in groups):
        return groups
    return [[column for group in groups for column in group]]


def _add_curve(curves: list[Run], block: Block, columns: list[Column]) -> None:
    channels = []
    for column in columns:
        has_unit = column.label.unit is not None
        channels.append((column.label, block.values(column) if has_unit else block.numbers(column)))
    run = Run(_curve_name(block, columns), channels, list(block.fields))
    if curves and _continues(curves[-1], run, block):
        pairs = zip(curves[-1].channels, channels, strict=True)
        curves[-1].channels = [(label, np.append(old, new)) for (label, old), (_, new) in pairs]
    elif block.continued and not any(one.label.quantity == "specimen" for one in block.fields):
        raise InputError(f"the curve is interrupted by text just before {block.place()}")
    else:
        curves.append(run)


def _continues(before: Run, run: Run, block: Block) -> bool:
    """MTS repeats its header every thousand rows or so, while the time runs on."""
    if [label for label, _ in before.channels] != [label for label, _ in run.channels]:
        return False
    if run.name not in ("", before.name) or block.sheet:
        return False
    for quantity in ("time", "crosshead"):
        for (_, old), (_, new) in zip(before.having(quantity), run.having(quantity), strict=True):
            return bool(old[0] < old[-1] <= new[0] or (len(old) == 1 and old[0] < new[0]))
    return False


def _curve_name(block: Block, columns: list[Column]) -> str:
    corner = block.columns[0]
    if corner.label.name.isdigit():  # Bluehill numbers the specimen in its row of names
        return corner.label.name
    above = block.fields[-1] if block.fields else None
    is_title = above and (not above.text or above.text.startswith(columns[0].group))
    if (is_title or len({c.group for c in block.columns}) > 1 and block.sheet) and (
        len(columns[0].group) <= 40 and "[" not in columns[0].group
    ):
        return columns[0].group
    return name_among(block.fields) or ""


def name_among(fields: list[Field]) -> str | None:
    """The specimen's or sample's name, from a field such as `Specimen label`."""
    pattern = re.compile(
        r"^(aktuelle |current )?(specimen|sample|probe|eprouvette|образец|试样|样品)$|^(test run|identity)$"
        r"|(specimen|sample|probe|probki).*(name|label|\bid|designation|number|\bno\b|nr|kennung"
        r"|bezeichnung)|etykiet|designation.*eprouvette|^(batch|lot|charge)$"
    )
    named = (one for one in fields if pattern.search(one.label.words) and not is_missing(one.text))
    return next((one.text for one in named), None)


def _add_listed(listed: list[Run], block: Block) -> None:
    """A table with a row for each specimen."""
    columns = [c for c in block.having(*REPORTED, *DIMENSIONS, "strain") if c.label.unit]
    numbers = [block.numbers(column, skip_text=True) for column in columns]
    corner = block.columns[0]
    naming = [c for c in block.having("specimen") if any(c.cells())]
    if not corner.label.name and any(corner.cells()):
        naming.insert(0, corner)
    names = list(zip(*(c.cells() for c in naming), strict=True)) or [("",)] * len(block.lines)
    known = {_key(run.name): run for run in listed if run.name}
    for row, (name, *aliases) in enumerate(names):
        if SUMMARY_ROW.fullmatch(fold(name)) and len(name) > 1:
            continue
        run = known.get(_key(name))
        if run is None:
            listed.append(run := Run(name))
        run.fields += [Field(c.label, text) for c, text in zip(naming[1:], aliases, strict=True)]
        for column, values in zip(columns, numbers, strict=True):
            label = column.label
            if label.quantity == "strain" and "elong" in label.words:
                label = label._replace(quantity="elongation_at_break")
            if np.isfinite(values[row]):
                run.fields.append(Field(label, "", float(values[row])))


def _key(name: str) -> str:
    return fold(name)


def _joined(curves: list[Run], listed: list[Run]) -> list[Run]:
    """Give each curve its row of the results, by name or else by position."""
    by_name = {_key(alias): run for run in listed for alias in _aliases(run)}
    matched = [by_name.get(_key(curve.name)) if curve.name else None for curve in curves]
    if not any(matched) and len(curves) == len(listed):
        matched = list(listed)
    elif not any(matched) and len(listed) == 1 and not _has_results(listed[0]):
        matched = [listed[0]] * len(curves)
    for curve, row in zip(curves, matched, strict=True):
        if row:
            curve.name = curve.name or row.name
            curve.fields = row.fields + curve.fields
    used = {id(row) for row in matched}
    rest = [run for run in listed if id(run) not in used and _has_results(run)]
    return curves + (rest if any(matched) or not curves else [])


def _aliases(run: Run) -> list[str]:
    return [one.text for one in run.fields if one.label.quantity == "specimen"] + [run.name]


def _has_results(run: Run) -> bool:
    return any(one.label.quantity in REPORTED for one in run.fields)

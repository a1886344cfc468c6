"""Names a batch's controls and blanks so that those of many batches form one series: `CCV 2` is `CCV`."""

import re

import numpy as np
import pandas as pd

from app.ingest.batch.kinds import Outcomes
from app.ingest.batch.marks import Mark, Samples, distinct
from app.ingest.formats.grid import Indices
from app.ingest.vocabulary.samples import Marked, read_label
from app.ingest.vocabulary.words import mentions

_SHORT_NUMBER = re.compile(r"\D*\d{1,3}(?:[.,]\d+)?")
_APART = 1.3
"""The ratio of medians from which `CCV 1` and `CCV 2` are two levels."""


def material_names(samples: Samples, outcomes: Outcomes) -> np.ndarray:
    """For each result, the name to store it under, before duplicates and spikes take their parents'."""
    labels = samples.column("material")
    codes, firsts = distinct([samples.codes, labels.codes, outcomes.codes])
    written = labels.at(firsts)
    is_stored, is_material = outcomes.stored[firsts], outcomes.are("control", "blank")[firsts] & outcomes.is_batch
    if samples.default and samples.options.filters:  # the caller picked these materials, and knows them by their labels
        is_material &= ~samples.column("header").where("^named$")[firsts]
    given, names = np.array([label or None for label in written], object), np.full(len(firsts), None, object)
    for index in np.flatnonzero(is_stored).tolist():
        mark = samples.mark(firsts[index])
        given[index] = (mark.rule and mark.rule.material) or given[index]
        names[index] = _series_name(mark, written[index]) if is_material[index] and not mark.rule else None
    names, given = names[codes], given[codes]
    places = np.flatnonzero(pd.notna(names) & outcomes.are("control"))
    if len(places):
        names[places] = _by_level(samples, places, names[places], given[places])
    return np.where(pd.isna(names), given, names)


def code_name(marked: Marked) -> str:
    word = marked.code.stored_as or marked.word
    return word.upper() if marked.code.specific and len(word) <= 5 else word


def _series_name(mark: Mark, label: str) -> str | None:
    """The code as the name of a series, if the rest of the label is only a serial number; otherwise None."""
    code = mark.code
    if code is None or not (mark.specific or mark.kind == "blank"):
        return None
    own = read_label(label) if label else None
    rest = f"{own.before} {own.after}" if own and own.code.kind == mark.kind else label
    is_bare = not any(map(str.isalnum, rest)) or (own is not None and own.repeats and not re.search(r"\d", rest))
    is_serial = bool(re.search(r"\d", rest)) and not mentions(rest, "level")
    return code_name(code) if is_bare or is_serial else None


def _by_level(samples: Samples, places: Indices, names: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The names, told apart by level where one code stands for several.

    The levels' reference values tell them apart, or else their short numbers.
    """
    numbered = [label for label in set(labels) if label and _SHORT_NUMBER.fullmatch(label)]
    if not numbered and np.isnan(samples.numbers("reference")[places]).all():
        return names
    rows = pd.DataFrame({"name": names, "label": labels, "method": samples.column("method").codes[places]})
    rows["value"], rows["reference"] = (samples.numbers(name)[places] for name in ("value", "reference"))
    medians = rows[rows["label"].isin(numbered)].groupby(["name", "method", "label"])["value"].median().abs()
    spans = medians.groupby(["name", "method"]).agg(["min", "max"])
    apart = (spans["max"] > _APART * spans["min"]).groupby("name").mean()
    is_level = (rows["name"].isin(apart.index[apart > 0.5]) & rows["label"].isin(numbered)).to_numpy()
    several = rows.groupby(["name", "method"])["reference"].transform("nunique") > 1
    is_serial = ~rows["label"].isin(numbered) & rows["label"].str.contains(r"\d", na=False)
    by_reference = ((several | is_serial) & rows["reference"].notna()).to_numpy() & ~is_level
    names = np.where(is_level, labels, names)
    pairs = zip(names[by_reference], rows["reference"][by_reference], strict=True)
    names[by_reference] = [f"{name} {reference:g}" for name, reference in pairs]
    return names

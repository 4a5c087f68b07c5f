"""Stata's .dta files, by pandas."""

import struct
import warnings
from dataclasses import replace
from io import BytesIO

import pandas as pd

from pymc_hdplpcm.io.formats.sources import Source
from pymc_hdplpcm.network.meaning import titles
from pymc_hdplpcm.network.meaning.tables import Table, file_table


def stata_table(source: Source) -> Table:
    content = source.whole()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            codes = pd.read_stata(BytesIO(content), convert_categoricals=False)
            labels = {x: _labelled(content, codes[x]) for x in codes.select_dtypes("number")}
    except (ValueError, KeyError, OverflowError, struct.error) as error:
        raise ValueError(
            f"{source.name} is a damaged Stata file ({error}). Save it again."
        ) from None
    return replace(file_table(codes.assign(**labels), source.name), codes=codes)


def _labelled(content: bytes, codes: pd.Series) -> pd.Series:
    """Labels name nodes and waves, whose codes differ from column to column; weights count."""
    title = str(codes.name)
    if titles.usual_columns([title], "weight") or titles.words_of(title) <= titles.TIES:
        return codes
    try:
        labels = pd.read_stata(BytesIO(content), columns=[title])[title]
    except ValueError:  # Two codes share a label.
        return codes
    is_whole = labels.dtype == "category" and all(isinstance(x, str) for x in labels.cat.categories)
    return labels if is_whole else codes

"""Matrix Market files, by SciPy."""

import re
import warnings
from io import BytesIO

from pymc_hdplpcm.io.formats.decoding import whole_text
from pymc_hdplpcm.io.formats.sources import Source
from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning.adjacency import array_layer
from pymc_hdplpcm.network.meaning.layers import Layer
from pymc_hdplpcm.network.options import Options

# Network Repository writes one percent sign, where SciPy asks for two.
BANNER = re.compile(r"(?<![^\r\n])%[% ]*matrix ?market(?=\S?\s+(?:matrix|vector))", re.I)
_ODD_ENTRY = re.compile(r"^(?!%)[-+.\deE \t]*+(?!nan|inf)\S.*", re.M | re.I)


def matrix_market_layer(source: Source, options: Options) -> Layer:
    from scipy.io import mminfo, mmread

    text = whole_text(source, options.encoding).replace("\xa0", " ").strip()
    text = "%%MatrixMarket" + BANNER.split(text, maxsplit=1)[-1]
    # SciPy would read the 1 of "1,5" and pass over the rest.
    if odd := _ODD_ENTRY.search(text):
        raise ValueError(
            f"{source.name} has the entry {odd[0][:80]!r}, which is not plain numbers. Correct it."
        )
    content = f"{text}\n".encode()
    try:
        n_rows, n_columns, n_entries, *_ = mminfo(BytesIO(content))
        limits.check_size(n_nodes=max(n_rows, n_columns), n_rows=n_entries, name="it")
        # SciPy is changing which sparse type it returns, and either will do.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            matrix = mmread(BytesIO(content))
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{source.name} cannot be read as Matrix Market: {error}") from None
    return array_layer(source.name, matrix, None, None, options)

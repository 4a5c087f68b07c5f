"""Parquet files, a batch of rows at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pymc_hdplpcm.io.formats.sources import Source
from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning.tables import Chunk, Table, frame_table


def parquet_table(source: Source) -> Table:
    with _open(source) as file:
        limits.check_size(n_rows=file.metadata.num_rows, name=source.name)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        source.check_unpacked(sum(group.total_byte_size for group in groups))
        head = next(file.iter_batches(2_000), file.schema_arrow.empty_table())
        frame = head.to_pandas(ignore_metadata=True, integer_object_nulls=True)
        table = frame_table(frame, source.name)

    def chunks() -> Iterator[Chunk]:
        first = 1
        with _open(source) as file:
            for batch in file.iter_batches(500_000):
                rows = np.arange(first, first + len(batch), dtype=np.int32)
                yield Chunk(rows, partial(_column, batch))
                first += len(batch)

    return replace(table, chunks=chunks, in_memory=False, has_nulls=False)


def _column(batch: Any, number: int) -> Any:
    # Beside a null, integers would become floats, which round long ids.
    return batch[number].to_pandas(integer_object_nulls=True)


@contextmanager
def _open(source: Source) -> Iterator[Any]:
    parquet = source.library("pyarrow.parquet", extra="parquet")
    from pyarrow import ArrowException

    with source.open() as stream:
        try:
            yield parquet.ParquetFile(stream)
        except (ArrowException, OSError) as error:
            raise ValueError(f"{source.name} is damaged ({error}). Get a new copy.") from error

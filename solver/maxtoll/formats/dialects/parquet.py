"""Parquet and GeoParquet tables."""

import json
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.extras import damage_reported, library
from maxtoll.formats.files.content import Content
from maxtoll.formats.files.sources import too_large
from maxtoll.formats.registry import Evidence, Format
from maxtoll.formats.tabular.table import Table, table_of_columns
from maxtoll.model import limits

# A value that is repeated is stored once, so the size is known only as the rows are unpacked.
_ROWS_AT_A_TIME = 256


def _tables(content: Content) -> list[Table]:
    parquet = library("pyarrow.parquet", "parquet", "Parquet")
    with damage_reported("Parquet file"):
        file = parquet.ParquetFile(content.one_file)
        facts, names = file.metadata, file.schema_arrow.names
        if facts.num_rows > limits.ARCS:
            raise InputError(f"it has more than the limit of {limits.ARCS:,} rows")
        if (
            sum(facts.row_group(at).total_byte_size for at in range(facts.num_row_groups))
            > limits.DOCUMENT_BYTES
        ):
            raise too_large()
        cells, size = [list[Any]() for _ in names], 0
        for batch in file.iter_batches(_ROWS_AT_A_TIME, use_threads=False):
            plain = [
                each.dictionary_decode() if hasattr(each, "dictionary") else each for each in batch.columns
            ]
            if (size := size + sum(each.nbytes for each in plain)) > limits.DOCUMENT_BYTES:
                raise too_large()
            for column, values in zip(cells, plain, strict=True):
                # Widening a single-precision 0.1 would give it digits that its author never wrote.
                column += (values.cast("string") if values.type == "float" else values).to_pylist()
        table = table_of_columns(names, cells)
        if geo := (facts.metadata or {}).get(b"geo"):
            system = (next(iter(json.loads(geo)["columns"].values())).get("crs") or {}).get("id")
            table.crs = system and f"{system['authority']}:{system['code']}"
    if len(names) > 2 and names[-1] == "__index_level_0__":  # The row numbers that pandas adds.
        table.names = [*names[:-1], ""]
    return [table]


FORMATS = [
    Format(
        name="Parquet",
        evidence=Evidence.BYTES,
        recognises=lambda content: content.head.startswith(b"PAR1"),
        tables=_tables,
        names=("*.parquet",),
        companions={"trips": ("*_demand.parquet", "*_trips.parquet")},
    )
]

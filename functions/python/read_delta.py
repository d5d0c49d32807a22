"""Has the deltalake library read a local Delta table, and writes its rows as Parquet.

Usage: read_delta.py TABLE TARGET
"""

import sys

MISSING_LIBRARY = 3
UNREADABLE = 4


def main(table: str, target: str) -> int:
    try:
        import pyarrow
        from deltalake import DeltaTable
        from pyarrow import parquet

        if not hasattr(DeltaTable, "scan"):
            raise ImportError("its deltalake is too old")
    except ImportError as error:
        print(error, file=sys.stderr)
        return MISSING_LIBRARY
    try:
        batches = pyarrow.RecordBatchReader.from_stream(DeltaTable(table).scan())
        with parquet.ParquetWriter(target, batches.schema) as writer:
            for batch in batches:
                writer.write_batch(batch)
    except Exception as error:  # The library raises many kinds for a damaged table.
        print(" ".join(str(error).split()), file=sys.stderr)
        return UNREADABLE
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

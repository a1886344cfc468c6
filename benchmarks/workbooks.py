"""Reading an xlsx of 200,000 simulated results, against python-calamine's list of the same cells."""

import io
import statistics

import pandas as pd
from python_calamine import CalamineWorkbook

from app.ingest.formats.detect import open_book
from app.ingest.limits import Limits
from app.ingest.options import ReadOptions
from app.ingest.reader import read_file
from benchmarks.service import report, seconds, simulated_results

ROUNDS = 5


def workbook(results: pd.DataFrame) -> bytes:
    """With shared strings and real dates, as Excel saves it."""
    dated = results.assign(measured_at=pd.to_datetime(results["measured_at"]))
    dated.to_excel(file := io.BytesIO(), index=False, engine="xlsxwriter")
    return file.getvalue()


def main() -> None:
    data = workbook(results := simulated_results(methods=200))

    def peer() -> None:
        CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0).to_python()

    def cells() -> None:
        open_book(data, ReadOptions(), Limits())

    def checked_table() -> None:
        table = read_file(data, filename="qc.xlsx", options=ReadOptions(), timezone="UTC", limits=Limits())
        if len(table.rows) != len(results):
            raise RuntimeError("Not every row was read.")

    rounds = [[seconds(work) for work in (peer, cells, checked_table)] for _ in range(ROUNDS)]
    theirs, grid, whole = (statistics.median(each) for each in zip(*rounds, strict=True))
    report("xlsx to cells, with their formats and marks", grid, theirs, "s", at_most=2)
    report("xlsx to a checked table of results", whole, theirs, "s", at_most=2)


if __name__ == "__main__":
    main()

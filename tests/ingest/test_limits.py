import tracemalloc

import pytest

from app.errors import TooLarge
from app.ingest.limits import Limits
from tests.ingest.files import ods, parts_of, read, xlsx, zipped

ROWS = [["method", "value"], ["Pb", 5]]
FILLED = '<table:table-cell table:number-columns-repeated="90" office:value-type="float" office:value="1"/>'


def far_cells(row, columns):
    return xlsx(ROWS, lambda sheet: [sheet.write(row, position, 1) for position in columns])


@pytest.mark.parametrize(
    ("make", "limits", "code"),
    [
        (lambda: "method,value\nPb,5\n", {"max_bytes": 10}, "file_too_large"),
        (lambda: "method,value\n" + "Pb,5\n" * 5000, {"max_rows": 10}, "too_many_rows"),
        (lambda: "Run,Pb,Cd\n1,5,6\n2,5,6\n", {"max_rows": 3}, "too_many_rows"),
        (lambda: "method,value" + ",x" * 1000, {}, "too_many_columns"),
        (lambda: "method,value\n" + "x" * 40_000 + ",5", {}, "cell_too_long"),
        (lambda: xlsx(ROWS), {"max_unpacked_bytes": 1000}, "file_too_large"),
        (lambda: zipped(parts_of(xlsx(ROWS)) | {"xl/sharedStrings.xml": b" " * 25_000_000}), {}, "file_too_large"),
        (lambda: xlsx({"a": ROWS, "b": ROWS}), {"max_sheets": 1}, "too_many_sheets"),
        (lambda: far_cells(1_048_575, [16_383]), {}, "too_many_columns"),
        (lambda: far_cells(1_048_575, [900]), {}, "too_many_cells"),
        (lambda: far_cells(1_048_575, range(90)), {}, "too_many_cells"),
        (
            lambda: ods(ROWS, f'<table:table-row table:number-rows-repeated="1000000">{FILLED}</table:table-row>'),
            {},
            "too_many_cells",
        ),
    ],
)
def test_a_file_past_a_limit_is_refused_in_little_memory(make, limits, code):
    data = make()
    read("method,value\nPb,5\n")  # so that what is loaded once is not counted
    tracemalloc.start()
    try:
        with pytest.raises(TooLarge) as caught:
            read(data, limits=Limits(**limits))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert caught.value.code == code
    assert peak < 10_000_000

import pyarrow as pa

from app.store.bulk import insert_rows
from app.store.observations import Filter, values_of
from app.store.tables.observations import observations


def test_rows_of_several_batches_are_stored_in_order_with_their_gaps(lab):
    count = 40_057
    given = {
        "source_row": list(range(count)),
        "method_id": [1] * count,
        "import_id": [1 + n // 30_000 for n in range(count)],
        "kind": ["control"] * count,
        "material": [(None, "", '质控, "甲"')[n % 3] for n in range(count)],
        "value": [n / 7 if n % 5 else None for n in range(count)],
        "measured_at": [2**53 + n if n % 2 else None for n in range(count)],
        "robust": [(True, None, False)[n % 3] for n in range(count)],
    }
    heard = []
    with lab.db.write() as tx:
        insert_rows(tx, observations, pa.table(given), heard.append)
        rows = sorted(values_of(tx, ["id", *given], Filter()))
    assert [row[1:] for row in rows] == list(zip(*given.values(), strict=True))
    assert heard == [20_000, 40_000, 40_057]

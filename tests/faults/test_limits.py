"""Each stated limit refuses, on a server that has little memory to spare."""

import io
import zipfile

import psutil
import pytest
import xlsxwriter

from scripts.serving import environment, running_server
from tests.faults.rig import client_of, results, send
from tests.helpers import ok

SPARE_BYTES = 700_000_000


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('limits')}/topdown.db"
    with running_server(environment(url)) as server, client_of(server) as client:
        ok(send(client, results(8)))
        process = psutil.Process(server.process.pid)
        cap = process.memory_info().data + SPARE_BYTES
        process.rlimit(psutil.RLIMIT_DATA, (cap, cap))
        yield client


def megabytes(n):
    """A body of no declared length."""
    return (b"1\n" * 500_000 for _ in range(n))


def workbook(far_cell=False, padding_mb=0):
    book = xlsxwriter.Workbook(plain := io.BytesIO(), {"in_memory": True})
    sheet = book.add_worksheet()
    sheet.write_column(0, 0, ["value", 1.5, 1.6])
    if far_cell:
        sheet.write("XFD1048576", 1)
    book.close()
    with (
        zipfile.ZipFile(plain) as source,
        zipfile.ZipFile(padded := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            with target.open(name, "w") as member:
                member.write(source.read(name))
                for _ in range(padding_mb if name.endswith("sheet1.xml") else 0):
                    member.write(b" " * 1_000_000)
    return padded.getvalue()


def budget(**fields):
    return {"model": "x", "inputs": {"x": {"value": 1, "components": [{"u": 0.1}]}}, **fields}


FILE = {"method": "lead", "kind": "control"}
PAST_A_LIMIT = {
    "upload": (lambda api: send(api, megabytes(1000), **FILE), "200 MB"),
    "rows": (lambda api: send(api, b"value\n" + b"1\n" * 5_000_001, **FILE), "5,000,000"),
    "unpacked size": (lambda api: send(api, workbook(padding_mb=1001), **FILE), "unpacks"),
    "columns": (lambda api: send(api, workbook(far_cell=True), **FILE), "columns"),
    "JSON body": (lambda api: api.post("/calc/summary", content=megabytes(1000)), "32 MB"),
    "JSON depth": (lambda api: api.post("/calc/summary", content=b"[" * 1_000_000), "nested"),
    "values": (lambda api: api.post("/calc/summary", json={"values": [1] * 1_000_001}), "1000000"),
    "look-ups": (lambda api: api.post("/uncertainty", json=[{"method": "m0", "value": 1}] * 10_001), "10000"),
    "page": (lambda api: api.get("/observations?limit=5001"), "5000"),
    "formula length": (lambda api: api.post("/calc/budget", json=budget(model="x+" * 100_000 + "x")), "2000"),
    "formula depth": (lambda api: api.post("/calc/budget", json=budget(model="(" * 400 + "x" + ")" * 400)), "50 deep"),
    "trials": (lambda api: api.post("/calc/budget", json=budget(method="monte_carlo", trials=10**9)), "1e+07"),
    "inputs": (lambda api: api.post("/calc/budget", json=budget(inputs={f"x{n}": {} for n in range(101)})), "100"),
}


@pytest.mark.parametrize("limit", PAST_A_LIMIT)
def test_the_refusal_names_the_limit_and_the_server_goes_on(api, limit):
    request, named = PAST_A_LIMIT[limit]
    reply = request(api)
    assert reply.status_code in (413, 422) and named in reply.json()["detail"], reply.text[:500]
    assert len(ok(api.get("/observations"))["items"]) == 8

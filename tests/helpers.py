"""Shorthands for tests that go through the API."""

from decimal import Decimal

import numpy as np
import pytest

from app.lab.common.audit import list_audit
from app.lab.common.rows import Paging


def ok(reply):
    assert reply.is_success, f"{reply.status_code}: {reply.text[:500]}"
    return reply.json()


def refused(reply, status=422):
    """The code of the first error."""
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json"), reply.text[:500]
    return reply.json()["errors"][0]["code"]


def refusal(reply):
    """The status, and the code and sentence of the only error."""
    [error] = reply.json()["errors"]
    return reply.status_code, error["code"], error["message"]


def codes(body):
    return [warning["code"] for warning in body["warnings"]]


def upload(api, text, **params):
    return api.post("/imports", params={"filename": "qc.csv", "kind": "control", **params}, content=text.encode())


def stored(api, method="lead", **params):
    return ok(api.get("/observations", params={"method": method, "limit": 5000, **params}))["items"]


def values(api, method="lead", **params):
    return sorted(item["value"] for item in stored(api, method, **params))


def control_file(method="lead", runs=25, seed=1, mean=100, sd=1, start="2026-01-01"):
    """Simulated duplicate results of one control material on consecutive days, with `sd` within and between runs."""
    rng = np.random.default_rng(seed)
    results = mean + rng.normal(0, sd, (runs, 1)) + rng.normal(0, sd, (runs, 2))
    days = np.datetime64(start) + np.arange(runs)
    rows = [f"{method},QC,{day},{value:.2f},mg/L" for day, pair in zip(days, results, strict=True) for value in pair]
    return "\n".join(["method,material,date,value,unit", *rows])


def approved(api, method="lead", **recipe):
    draft = ok(api.post(f"/methods/{method}/evaluations", json=recipe))
    return ok(api.post(f"/evaluations/{draft['id']}/approve"))


def lacking(expected, actual, path=""):
    """Where `actual` differs from `expected`, which may leave fields out. A `Decimal` holds to its last digit."""
    if isinstance(expected, dict) and isinstance(actual, dict):
        for name, value in expected.items():
            yield from lacking(value, actual.get(name, "missing"), f"{path}.{name}")
    elif (
        isinstance(expected, list)
        and isinstance(actual, list)
        and len(expected) <= len(actual)
        and (expected or not actual)
    ):
        for position, value in enumerate(expected):
            yield from lacking(value, actual[position], f"{path}[{position}]")
    elif isinstance(expected, Decimal) and isinstance(actual, int | float):
        if abs(float(expected) - actual) > 0.501 * 10.0 ** expected.as_tuple().exponent:
            yield f"{path}: {actual}, not {expected}"
    elif actual != (pytest.approx(expected, rel=1e-9) if type(expected) in (int, float) else expected):
        yield f"{path}: {str(actual)[:200]}, not {str(expected)[:200]}"


def problem(error_type, function, *arguments):
    """The code, column and English sentence with which a use case refuses."""
    with pytest.raises(error_type) as raised:
        function(*arguments)
    [found] = raised.value.problems
    return found.code, found.column, str(found.message)


def trail(lab, action):
    """The actor, subject and details of each such entry in the audit trail, oldest first."""
    return [(each.actor, each.subject, each.details) for each in list_audit(lab, Paging(), action=action).items][::-1]

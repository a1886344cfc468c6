"""The U look-up in each of its forms against the same server's /healthz, and during a large import.

wrk keeps 32 clients busy. Each request draws its own method, value and date, and the results are simulated.
"""

import json
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.service import (
    DATABASES,
    RUNS,
    Service,
    as_csv,
    empty_database,
    report,
    running_service,
    simulated_results,
)

ROUNDS, SECONDS = 5, 1.0
_RUNS = 40


@dataclass(frozen=True)
class Family:
    """Methods that are set up alike. Their keys are the family's letter and a number."""

    count: int
    settings: dict[str, object] = field(default_factory=dict)


_GROUPED: dict[str, object] = {"recipe": {"by": ["matrix", "instrument"]}}
_LIMITS: dict[str, object] = {"lower_limit": 60, "upper_limit": 120}
FAMILIES = {
    "m": Family(200),
    "s": Family(25, _GROUPED),
    "l": Family(50, _LIMITS),
    "a": Family(25, _GROUPED | _LIMITS),
    "c": Family(25, {"unit": "CFU/g", "scale": "log"}),
    "g": Family(25, {"unit": None, "scale": "ordinal", "step": 0.5, "range_low": 1, "range_high": 5}),
}
HEALTH = "/healthz"
FORMS = {
    "plain": "m?value=$number",
    "exponent": "m?value=$exponent",
    "unit": "m?value=$thousands&unit=$unit",
    "as_of": "m?value=$number&as_of=$moment",
    "matrix": "s?value=$number&matrix=$matrix",
    "matrix and instrument": "s?value=$number&matrix=$matrix&instrument=$instrument",
    "limits": "l?value=$number",
    "colonies": "c?value=$thousands&colonies=$colonies",
    "half grade": "g?value=$grade",
    "unit, as_of, matrix, instrument and limits": (
        "a?value=$thousands&unit=$unit&as_of=$moment&matrix=$matrix&instrument=$instrument"
    ),
}
"""A family's letter and a query. `SCRIPT` draws each `$name` anew for each request."""

SCRIPT = """
local random = math.random
local function one_of(...) return (select(random(select("#", ...)), ...)) end
local draw = {
  method = function() return random(0, COUNT - 1) end,
  number = function() return random(50000, 150000) / 1000 end,
  exponent = function() return random(50000, 150000) .. "e-3" end,
  thousands = function() return random(50000, 150000) end,
  unit = function() return one_of("ug/L", "%C2%B5g%2FL", "ng/mL") end,
  matrix = function() return one_of("water", "soil") end,
  instrument = function() return one_of("ICP%201", "ICP%202") end,
  colonies = function() return random(10, 300) end,
  grade = function() return one_of("1-2", "2-3", "3-4", "4-5") end,
  moment = function()
    local time = os.date("!%Y-%m-%dT%H:%M:%S", random(SINCE, os.time())) .. "." .. random(100, 999) .. "Z"
    return one_of(time, os.date("!%Y-%m-%d", SINCE + 86400 * random(0, 3650)))
  end,
}
request = function() return wrk.format("GET", (string.gsub("PATH", "%$(%a+)", function(n) return draw[n]() end))) end
done = function(all, latency)
  local e = all.errors
  io.write(string.format('\\n{"requests": %d, "rate": %f, "p99": %f, "errors": %d}\\n', all.requests,
    all.requests / all.duration * 1e6, latency:percentile(99) / 1000,
    e.connect + e.read + e.write + e.status + e.timeout))
end
"""


def controls(letter: str, family: Family) -> pd.DataFrame:
    """One control material for each method, in duplicate in each run; by matrix and instrument if the recipe is."""
    rng, groups = np.random.default_rng(ord(letter)), 4 if "recipe" in family.settings else 1
    method, group, run, replicate = np.indices((family.count, groups, _RUNS, 2)).reshape(4, -1)
    errors = np.repeat(rng.normal(size=method.size // 2), 2) + rng.normal(size=method.size)
    by_scale = {"log": np.round(10 ** (5 + errors / 10)), "ordinal": np.clip(np.round(6 + errors / 2) / 2, 1, 5)}
    columns = {
        "method": np.char.add(letter, method.astype(str)),
        "kind": "control",
        "material": "QC",
        "measured_at": (np.datetime64("2009-01-01T09:00") + (groups * run + group).astype("timedelta64[D]")),
        "replicate": replicate + 1,
        "value": by_scale.get(str(family.settings.get("scale")), np.round(100 + errors * (1 + group / 4), 3)),
        "unit": family.settings.get("unit", "mg/L"),
    }
    if groups > 1:
        columns["matrix"] = np.array(["water", "soil"])[group // 2]
        columns["instrument"] = np.array(["ICP 1", "ICP 2"])[group % 2]
    return pd.DataFrame(columns)


def approve_all(service: Service) -> None:
    ids = service.evaluate_all()
    reply = service.api.post("/approvals", json={"evaluation_ids": ids, "acknowledged_ids": ids}).raise_for_status()
    if reply.json()["refused"]:
        raise RuntimeError(f"Not every method was approved: {reply.text[:500]}")


def prepare(service: Service) -> int:
    """Give every method two approvals, so that it has a past. Return a POSIX time at which the first was in force."""
    for letter, family in FAMILIES.items():
        for number in range(family.count if family.settings else 0):
            service.api.put(f"/methods/{letter}{number}", json=family.settings).raise_for_status()
        service.upload(as_csv(controls(letter, family)))
    approve_all(service)
    since = int(time.time()) + 1
    approve_all(service)
    service.wait_until_idle()
    return since


def under_load(service: Service, since: int, form: str, meanwhile: Callable[[], object]) -> dict[str, float]:
    """Requests a second, and the 99th percentile of their times in ms, for as long as `meanwhile` takes."""
    letter, _, query = form.partition("?")
    path, count = (
        (f"/api/v1/methods/{letter}$method/uncertainty?{query}", FAMILIES[letter].count) if query else (form, 0)
    )
    lua = SCRIPT.replace("PATH", path).replace("COUNT", str(count)).replace("SINCE", str(since))
    with _wrk(service, lua) as wrk:
        try:
            meanwhile()
        finally:
            wrk.send_signal(signal.SIGINT)
        figures: dict[str, float] = json.loads(wrk.communicate()[0].splitlines()[-1])
    if figures["errors"]:
        raise RuntimeError(f"{figures['errors']} requests for {form} failed")
    return figures


@contextmanager
def _wrk(service: Service, lua: str) -> Iterator[subprocess.Popen[bytes]]:
    with tempfile.TemporaryDirectory() as folder:
        (script := Path(folder) / "load.lua").write_text(lua, encoding="utf-8")
        options = ["-t1", "-c32", "-d900s", "--timeout", "30s", "-H", f"Authorization: Bearer {service.key}"]
        with subprocess.Popen(["wrk", *options, "-s", script, service.server.url], stdout=subprocess.PIPE) as wrk:
            yield wrk


def between_health_checks(load: Callable[..., dict[str, float]], form: str) -> dict[str, float]:
    """A form's figures, with the rate of /healthz just before and after it: a shared machine's speed soon changes."""
    half = partial(time.sleep, SECONDS / 2)
    before, figures, after = load(HEALTH, half), load(form, partial(time.sleep, SECONDS)), load(HEALTH, half)
    return figures | {"health": (before["rate"] + after["rate"]) / 2}


def measure(name: str, service: Service, large_file: bytes) -> None:
    load, wait = partial(under_load, service, prepare(service)), partial(time.sleep, SECONDS)
    for form in FORMS.values():
        load(form, wait)  # each evaluation is read once, at its first look-up
    rounds = [{form: between_health_checks(load, form) for form in FORMS.values()} for _ in range(ROUNDS)]
    for title, form in FORMS.items():
        middle = sorted((each[form] for each in rounds), key=lambda each: each["rate"] / each["health"])[ROUNDS // 2]
        rates = middle["rate"], middle["health"]
        report(f"{name}: look-ups ({title}) against /healthz", *rates, "requests/s", at_least=0.5)
    at_rest = statistics.median(each[FORMS["plain"]]["p99"] for each in rounds)
    busy = load(FORMS["plain"], partial(service.upload, large_file))["p99"]
    report(f"{name}: p99 during an import against at rest", busy, at_rest, "ms", at_most=5)


def main() -> None:
    if not shutil.which("wrk"):
        sys.exit("This benchmark needs wrk (Debian: wrk).")
    large_file = as_csv(simulated_results(first_run=RUNS))
    for name in DATABASES:
        with empty_database(name) as url, running_service(url) as service:
            measure(name, service, large_file)


if __name__ == "__main__":
    main()

"""The overview, a method's page and posting a run, at ten million rows against one million.

A laboratory grows in two ways: longer (ten times the runs of each method) and wider (ten times the methods).
"""

import itertools
import statistics
from collections.abc import Callable
from datetime import datetime, timedelta

from benchmarks.service import (
    DATABASES,
    METHODS,
    RUNS,
    Service,
    as_csv,
    empty_database,
    report,
    running_service,
    seconds,
    simulated_results,
)

ROUNDS, MILLIONS = 60, 10
_RUN_NUMBERS = itertools.count()


def prepared(service: Service, parts: list[dict[str, int]]) -> dict[str, Callable[[int], object]]:
    """Each piece of work, given the number of a method."""
    for part in parts:
        service.upload(as_csv(simulated_results(**part)))
    service.evaluate_and_approve()
    for n in range(ROUNDS):
        service.api.post(f"/methods/m{n}/limits", json={"center": 100, "sd": 1.41}).raise_for_status()
    service.wait_until_idle()

    def post_run(n: int) -> object:
        moment = datetime.fromisoformat("2026-01-01") + timedelta(hours=next(_RUN_NUMBERS))
        run = {"measured_at": moment.isoformat(), "results": [{"material": "QC", "value": v} for v in (99.6, 100.3)]}
        return service.api.post(f"/methods/m{n}/runs", json=run).raise_for_status()

    return {
        "overview": lambda n: service.api.get(f"{service.server.url}/").raise_for_status(),
        "method's page": lambda n: service.api.get(f"{service.server.url}/methods/m{n}").raise_for_status(),
        "posting a run": post_run,
    }


def main() -> None:
    shapes = {
        "longer": [{"first_run": RUNS * n} for n in range(MILLIONS)],
        "wider": [{"first_method": METHODS * n} for n in range(MILLIONS)],
    }
    for name in DATABASES:
        with empty_database(name) as url, running_service(url) as small:
            at_one = prepared(small, [{}])
            for shape, parts in shapes.items():
                with empty_database(name) as url, running_service(url) as large:
                    for what, work in prepared(large, parts).items():
                        times = [(seconds(work, n), seconds(at_one[what], n)) for n in range(ROUNDS)]
                        ours, peer = (1000 * statistics.median(each) for each in zip(*times, strict=True))
                        report(f"{name}, {shape}: {what} at 10 against 1 million", ours, peer, "ms", at_most=1.5)


if __name__ == "__main__":
    main()

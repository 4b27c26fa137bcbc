"""New alerts stored a second, beside Alerta and pgbench on the same PostgreSQL."""

import asyncio
import re
import subprocess
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import count, islice
from pathlib import Path
from statistics import median

from benchmarks.alerta import PGBOUNCER, running_alerta
from benchmarks.figures import Figure
from benchmarks.load import Request, per_second, send_all
from benchmarks.site import call_for_help, running_site
from harness.postgres import Postgres

CONNECTIONS = 16
ROUNDS = 5
ALERTS_A_ROUND = 3200
PATIENTS = 2 * (ROUNDS + 1) * ALERTS_A_ROUND


def measure() -> Iterator[Figure]:
    with ExitStack() as stack:
        site = stack.enter_context(running_site("PostgreSQL", patients=PATIENTS))
        small = stack.enter_context(running_site("SQLite", patients=PATIENTS // 2))
        assert site.postgres
        patients = count(1)
        rounds: dict[str, Callable[[], float]] = {
            "MAS": partial(_rate, site.server.port, call_for_help, patients),
            "pgbench": partial(_pgbench, site.postgres, patients),
            "MAS on SQLite": partial(_rate, small.server.port, call_for_help, count(1)),
        }
        peers = {"Alerta as shipped": False} | (
            {"Alerta with PgBouncer": True} if PGBOUNCER else {}
        )
        for name, pooled in peers.items():
            alerta = stack.enter_context(running_alerta(site.postgres, pooled=pooled))
            rounds[name] = partial(_rate, alerta.port, alerta.new_alert, count(1), share=4)
        # The first round warms everything up, and is not counted.
        results = [{name: run() for name, run in rounds.items()} for _ in range(ROUNDS + 1)][1:]

    rate = {name: median(result[name] for result in results) for name in rounds}
    yield from (Figure(name, value, "/s") for name, value in rate.items())
    targets = {"Alerta as shipped": 3, "Alerta with PgBouncer": 2.5, "pgbench": 0.25}
    for name, target in targets.items():
        if name in rate:
            yield Figure(f"MAS over {name}", rate["MAS"] / rate[name], "x", at_least=target)


def _rate(
    port: int, make: Callable[[int], Request], numbers: Iterator[int], share: int = 1
) -> float:
    requests = map(make, islice(numbers, ALERTS_A_ROUND // share))
    replies = asyncio.run(send_all(port, requests, CONNECTIONS))
    assert {reply.status for reply in replies} == {201}
    return per_second(replies)


def _pgbench(postgres: Postgres, patients: Iterator[int]) -> float:
    first, *_ = islice(patients, ALERTS_A_ROUND)
    each = ALERTS_A_ROUND // CONNECTIONS
    command = [str(postgres.bin / "pgbench"), "-n", "-Mprepared", f"-c{CONNECTIONS}", f"-t{each}"]
    command += ["-Dn=-1", f"-Dfirst={first}", f"-Deach={each}"]
    command += [f"-f{Path(__file__).with_suffix('.sql')}", postgres.url("mas")]
    return float(re.findall(r"tps = ([\d.]+)", subprocess.check_output(command, text=True))[0])

"""100,000 made-up patients imported beside a running server, while a phone calls for help."""

import csv
import json
import os
import random
import sqlite3
import subprocess
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from threading import Event

import openpyxl

from benchmarks.figures import Figure
from benchmarks.site import DATABASES, Site, name, running_site, token

ROWS = 100_000
HEADER = [
    "MRN", "Name", "Date of birth", "Address", "Phone", "Medical notes",
    "Contact name", "Contact relation", "Contact phone",
]  # fmt: skip


def measure() -> Iterator[Figure]:
    for database in DATABASES:
        with running_site(database, patients=1) as site:
            file = _write_csv(site.server.folder / "first.csv", _rows())
            yield from _import(site, file, f"{database}, CSV, all new")
            yield from _import(site, file, f"{database}, the same again")
            _write_csv(file, _rows(line=900_000))
            yield from _import(site, file, f"{database}, CSV, all changed")
    for kind, write in [("Excel", _write_workbook), ("FHIR Bundle", _write_bundle)]:
        with running_site("SQLite", patients=1) as site:
            file = write(site.server.folder / "patients", _rows())
            yield from _import(site, file, f"SQLite, {kind}, all new")


def _import(site: Site, file: Path, label: str) -> Iterator[Figure]:
    label, done = f"Import of {ROWS:,} ({label})", Event()
    with ThreadPoolExecutor() as watchers:
        alert = watchers.submit(_longest, partial(_call_for_help, site), done)
        lock = (
            None if site.postgres else watchers.submit(_longest, partial(_write_lock, site), done)
        )
        started = time.monotonic()
        try:
            process = subprocess.Popen(
                [*site.server.mas, "import_patients", str(file)],
                env=site.server.env,
                stdout=subprocess.DEVNULL,
            )
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            done.set()
        seconds = time.monotonic() - started
    if status:
        raise RuntimeError(f"{label} failed.")
    yield Figure(f"{label}: time", seconds, "s", at_most=60)
    yield Figure(f"{label}: processor time", usage.ru_utime + usage.ru_stime, "s")
    yield Figure(f"{label}: peak memory", usage.ru_maxrss / 1024, "MB", at_most=500)
    if lock:
        yield Figure(f"{label}: write lock held", lock.result(), "s")
    yield Figure(f"{label}: slowest alert", alert.result(), "s")


def _longest(attempt: Callable[[], None], done: Event) -> float:
    longest = 0.0
    while not done.wait(0.1):
        started = time.monotonic()
        attempt()
        longest = max(longest, time.monotonic() - started)
    return longest


def _call_for_help(site: Site) -> None:
    site.server.post("/api/alerts", token(1)).raise_for_status()


def _write_lock(site: Site) -> None:
    with closing(sqlite3.connect(site.server.folder / "mas.sqlite3", timeout=600)) as database:
        database.execute("BEGIN IMMEDIATE")


def _rows(line: int = 0) -> Iterator[list[str]]:
    """The same people each time. `line` gives them all other phone numbers."""
    chance = random.Random(0)
    for number in chance.sample(range(ROWS), ROWS):
        born = date(1925, 1, 1) + timedelta(days=chance.randrange(15_000))
        yield [
            f"0{number:07}",
            name(number),
            f"{born:%d/%m/%Y}",
            f"{number % 200 + 1} Example Road, Exampleton",
            f"+44 20 79{line + number:06}",
            "Takes anticoagulants. Allergic to penicillin.",
            name(ROWS + number),
            "Daughter",
            f"+44 7400 {line + number:06}",
        ]


def _write_csv(path: Path, rows: Iterator[list[str]]) -> Path:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(HEADER)
        writer.writerows(rows)
    return path


def _write_workbook(path: Path, rows: Iterator[list[str]]) -> Path:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(HEADER)
    for row in rows:
        sheet.append(row)
    book.save(path)
    return path


def _write_bundle(path: Path, rows: Iterator[list[str]]) -> Path:
    with path.open("w") as file:
        file.write('{"resourceType": "Bundle", "type": "collection", "entry": [')
        for index, (number, who, born, address, phone, _, kin, relation, line) in enumerate(rows):
            patient = {
                "resourceType": "Patient",
                "id": number,
                "identifier": [{"type": {"coding": [{"code": "MR"}]}, "value": number}],
                "name": [{"text": who}],
                "birthDate": "-".join(reversed(born.split("/"))),
                "address": [{"text": address}],
                "telecom": [{"system": "phone", "value": phone}],
                "contact": [
                    {
                        "name": {"text": kin},
                        "relationship": [{"text": relation}],
                        "telecom": [{"system": "phone", "value": line}],
                    }
                ],
            }
            file.write(("," if index else "") + json.dumps({"resource": patient}))
        file.write("]}")
    return path

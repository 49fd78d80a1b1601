"""Measures the service on loopback: start-up, a waited fit, reads, batches, series length, the queue and plans.

    benches/run service [PART...]
    .ci/postgres benches/run service queue        # the same on a private PostgreSQL cluster

It needs Linux and wrk, and psql for PostgreSQL. Every run is bounded; all parts take a few minutes.
"""

import argparse
import http.client
import json
import math
import os
import random
import re
import subprocess
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

HOLT_WINTERS = {"type": "holt_winters"}
POSTGRES = os.environ.get("RAMAL_TEST_POSTGRES")


def show(label: str, figure: str) -> None:
    print(f"{label:<62}{figure}", flush=True)


def seconds_of(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def median_ms(work: Callable[[], object], times: int) -> float:
    return 1000 * median(seconds_of(work) for _ in range(times))


def values(count: int, seed: int, season: int = 12) -> list[int]:
    """A wandering level with a season and noise."""
    noise, drift, series = random.Random(seed), 0.0, []
    for step in range(count):
        drift = 0.995 * drift + noise.gauss(0.001, 0.02)
        series.append(round(10_000 * math.exp(drift + 0.2 * math.sin(step * math.tau / season) + noise.gauss(0, 0.03))))
    return series


class Client:
    def __init__(self, address: str) -> None:
        self.address, self.connection = address, http.client.HTTPConnection(address, timeout=660)

    def send(self, method: str, path: str, body: Any = None) -> bytes:
        self.connection.request(method, path, body if body is None or isinstance(body, str) else json.dumps(body))
        response = self.connection.getresponse()
        answer = response.read()
        if response.status >= 300:
            raise RuntimeError(f"{method} {path}: {response.status} {answer[:300]!r}")
        return answer

    def call(self, method: str, path: str, body: Any = None) -> Any:
        return json.loads(self.send(method, path, body))

    def run(self, route: str, body: Any) -> Any:
        job = self.call("POST", f"{route}?wait=600", body)
        while job["status"] in ("queued", "running"):
            job = self.call("GET", f"/v1/jobs/{job['id']}?wait=600")
        if job["status"] != "succeeded" or job["result"].get("failed"):
            raise RuntimeError(f"{route}: {job['error'] or job['result']}")
        return job

    def store(self, first: int, end: int) -> None:
        """Imports series of 120 months named s000000 and so on."""
        for start in range(first, end, 2000):
            numbers = range(start, min(start + 2000, end))
            lines = [",".join(["period", *(f"s{number:06}" for number in numbers)])]
            for month, row in enumerate(zip(*(values(120, number) for number in numbers), strict=True)):
                lines.append(",".join([f"{2010 + month // 12}-{month % 12 + 1:02}", *map(str, row)]))
            self.send("POST", "/v1/imports?kind=arrivals", "\n".join(lines))

    def batch_seconds(self, model: Any = HOLT_WINTERS) -> float:
        return seconds_of(lambda: self.run("/v1/batches", {"select": {"prefix": "s"}, "model": model}))


def megabytes(pid: int, field: str) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().split(f"{field}:")[1].split()[0]) / 1024


def psql(url: str, sql: str) -> str:
    return subprocess.run(["psql", url, "-XAtc", sql], check=True, capture_output=True, text=True).stdout


@dataclass
class Bench:
    """A binary and a new database."""

    binary: str
    url: str

    @contextmanager
    def serve(self, workers: int) -> Iterator[tuple[Client, int]]:
        flags = ["--listen", "127.0.0.1:0", "--database-url", self.url, "--workers", str(workers), "--log", "warn"]
        with subprocess.Popen([self.binary, "serve", *flags], stdout=subprocess.PIPE, text=True) as process:
            try:
                assert process.stdout
                client = Client(process.stdout.readline().split("http://")[1].strip())
                client.call("GET", "/readyz")
                yield client, process.pid
            finally:
                process.terminate()

    def store(self, first: int, end: int) -> None:
        with self.serve(0) as (client, _):
            client.store(first, end)

    def stored_bytes(self) -> int:
        """Call it with no server running, when an SQLite database is one file."""
        if POSTGRES:
            return int(psql(self.url, "SELECT pg_database_size(current_database())"))
        return Path(self.url.removeprefix("sqlite://")).stat().st_size


@contextmanager
def new_bench(binary: str) -> Iterator[Bench]:
    name = f"bench_{uuid.uuid4().hex}"
    # Beside the binary and not in /tmp, which is often in memory and would make commits look free.
    with tempfile.TemporaryDirectory(dir=Path(binary).parent) as folder:
        if POSTGRES:
            psql(f"{POSTGRES}/postgres", f"CREATE DATABASE {name}")
        try:
            yield Bench(binary, f"{POSTGRES}/{name}" if POSTGRES else f"sqlite://{folder}/ramal.db")
        finally:
            if POSTGRES:
                psql(f"{POSTGRES}/postgres", f"DROP DATABASE {name} WITH (FORCE)")


def idle(bench: Bench) -> None:
    for database in ("new", "existing"):
        began = time.perf_counter()
        with bench.serve(2) as (_, pid):
            show(f"ready, {database} database", f"{1000 * (time.perf_counter() - began):.0f} ms")
            time.sleep(2)
            show(f"resident when idle, {database} database", f"{megabytes(pid, 'VmRSS'):.1f} MB")


def fit(bench: Bench) -> None:
    with bench.serve(2) as (client, _):
        client.store(0, 300)
        for model in (HOLT_WINTERS, {"type": "naive"}):
            bodies = iter([{"series": f"s{number:06}", "model": model} for number in range(300)])
            ms = median_ms(lambda: client.run("/v1/fits", next(bodies)), 300)  # noqa: B023
            show(f"waited {model['type']} fit of 120 months, median", f"{ms:.2f} ms")
        fit_id = client.run("/v1/fits", {"series": "s000000"})["id"]
        # A target of its own keeps each read from being remembered.
        ms = median_ms(lambda: client.send("GET", f"/v1/fits/{fit_id}/totals?target={random.random()}"), 200)
        show("a year's total of a saved auto fit, first read, median", f"{ms:.2f} ms")


def scenario(bench: Bench) -> None:
    def read_totals(query: str) -> str:
        with bench.serve(0) as (client, pid):
            ms = median_ms(lambda: client.send("GET", f"/v1/hierarchies/p/totals?target={random.random()}{query}"), 5)
            return f"{ms:.0f} ms, {megabytes(pid, 'VmHWM'):.0f} MB"

    ids = [f"s{number:06}" for number in range(500)]
    kinds: list[dict[str, object]] = [{"add": 100}, {"percent": 5}, {"cap": 15_000}, {"growth_percent": 3}]
    kinds.append({"set": 9_000, "to": "2020-04"})
    with bench.serve(2) as (client, _):
        client.store(0, len(ids))
        client.call("PUT", "/v1/plans/p", {"hierarchy": {"groups": {"all": ids}}})
        client.run("/v1/plans/p/runs", None)
        for count in (50, 500):
            adjustments = [{"series": ids[one], "from": "2020-03", **kinds[one % len(kinds)]} for one in range(count)]
            client.call("PUT", f"/v1/scenarios/of-{count}", {"adjustments": adjustments})
    show("totals of a hierarchy of 500 series", read_totals(""))
    for count in (50, 500):
        show(f"under {count} adjustments", read_totals(f"&scenario=of-{count}"))


def call(bench: Bench) -> None:
    body = {"data": [{"id": "a", "kind": "arrivals", "start": "2010-01", "values": values(120, 1)}]}

    def ask(address: str) -> None:
        own = Client(address)
        for _ in range(10):
            own.send("POST", "/v1/forecasts", body)

    with bench.serve(2) as (client, _), ThreadPoolExecutor(64) as pool:
        for name, query in {"rows alone": "?format=csv", "with totals": ""}.items():
            ms = median_ms(lambda: client.send("POST", f"/v1/forecasts{query}", body), 100)  # noqa: B023
            show(f"one call of 120 months, {name}, median", f"{ms:.2f} ms")
        callers = [pool.submit(ask, client.address) for _ in range(64)]
        slowest = 0.0
        while not all(caller.done() for caller in callers):
            slowest = max(slowest, seconds_of(lambda: client.send("GET", "/healthz")))
            time.sleep(0.01)
        for caller in callers:
            caller.result()
        show("the slowest /healthz beside 64 callers", f"{1000 * slowest:.0f} ms")


def load(client: Client, path: str) -> tuple[float, float]:
    """Requests a second and the 99th percentile in milliseconds, from 16 connections for 5 seconds."""
    command = ["wrk", "-t1", "-c16", "-d5s", "--latency", f"http://{client.address}{path}"]
    report = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    rate, p99 = re.search(r"Requests/sec:\s+([\d.]+)", report), re.search(r"99%\s+([\d.]+)(\w+)", report)
    if not rate or not p99 or "Non-2xx" in report or "Socket errors" in report:
        raise RuntimeError(report)
    return float(rate[1]), float(p99[1]) * {"us": 0.001, "ms": 1, "s": 1000}[p99[2]]


def reads(bench: Bench) -> None:
    with bench.serve(os.cpu_count() or 1) as (client, _):
        client.store(0, 10_000)
        fit_id = client.run("/v1/fits", {"series": "s009999", "model": HOLT_WINTERS})["id"]
        paths = {"a fit's forecast": f"/v1/fits/{fit_id}/forecast", "a series' forecast": "/v1/series/s009999/forecast"}
        paths["a series' totals"] = "/v1/series/s009999/totals"
        floor, _ = load(client, "/healthz")
        show("/healthz", f"{floor:,.0f} a second")
        for name, path in paths.items():
            rate, p99 = load(client, path)
            show(name, f"{rate:,.0f} a second, {rate / floor:.2f} of /healthz, p99 {p99:.1f} ms")
        batches = [client.call("POST", "/v1/batches", {"select": {"prefix": "s"}})["id"] for _ in range(5)]
        for name, path in paths.items():
            rate, p99 = load(client, path)
            show(f"{name}, every worker busy", f"{rate:,.0f} a second, p99 {p99:.1f} ms")
        for batch in batches:
            # This is refused if the batch ended early, which would have left workers idle.
            client.call("POST", f"/v1/jobs/{batch}/cancel")


def workers(bench: Bench) -> None:
    bench.store(0, 4000)
    rates: dict[int, list[float]] = {1: [], 2: []}
    for count in (1, 2) * 3:
        with bench.serve(count) as (client, _):
            rates[count].append(4000 / client.batch_seconds())
    one, two = median(rates[1]), median(rates[2])
    show("holt_winters batch, one worker and two", f"{one:,.0f} and {two:,.0f} series a second: {two / one:.2f} times")


def scale(bench: Bench) -> None:
    per_series = []
    for first, count in ((0, 10_000), (10_000, 100_000)):
        bench.store(first, count)
        before = bench.stored_bytes()
        with bench.serve(2) as (client, pid):
            per_series.append(1000 * client.batch_seconds() / count)
            batch = client.call("GET", "/v1/jobs?limit=1")["items"][0]["id"]
            export = seconds_of(lambda: client.send("GET", f"/v1/batches/{batch}/forecast?format=csv"))  # noqa: B023
            show(f"{count:,} series: batch, two workers", f"{per_series[-1]:.3f} ms a series")
            show(f"{count:,} series: CSV of every forecast", f"{export:.2f} s")
            show(f"{count:,} series: peak resident", f"{megabytes(pid, 'VmHWM'):.0f} MB")
            late = f"s{count - 200:06}"
            for name, path in {
                "last page of the list": f"/v1/series?prefix=s&cursor={late}",
                "last page of the items": f"/v1/batches/{batch}/items?cursor={count - 200}",
                "latest forecast": f"/v1/series/{late}/forecast",
            }.items():
                show(f"{count:,} series: {name}", f"{median_ms(lambda: client.send('GET', path), 200):.2f} ms")  # noqa: B023
        show(f"{count:,} series: stored", f"{(bench.stored_bytes() - before) / count:,.0f} bytes a fit")
    show("time a series at 100,000 against 10,000", f"{per_series[1] / per_series[0]:.2f} times")


def length(bench: Bench) -> None:
    with bench.serve(1) as (client, _):
        for frequency, season, counts in (("monthly", 12, (300, 3000)), ("daily", 7, (5000, 50_000))):
            for count in counts:
                series = {"frequency": frequency, "start": "1750-01-01", "values": values(count, 1, season)}
                client.call("PUT", f"/v1/series/n{count}", series)
            for model in ("holt_winters", "ets", "arima", "auto"):
                bodies = [{"series": f"n{count}", "model": {"type": model}} for count in counts]
                short, long = (median_ms(lambda: client.run("/v1/fits", body), 3) for body in bodies)  # noqa: B023
                label = f"{model}, {frequency}, {counts[0]:,} and {counts[1]:,} points"
                show(label, f"{short:,.0f} and {long:,.0f} ms: {long / short:.1f} times")


def queue(bench: Bench) -> None:
    """Jobs with next to no arithmetic, so that the queue and the database set the pace."""
    jobs, clients, naive = 4000, 8, {"type": "naive"}
    bench.store(0, 20_000)

    def send(address: str, offset: int) -> None:
        client = Client(address)
        for number in range(offset, jobs, clients):
            client.send("POST", "/v1/fits", {"series": f"s{number:06}", "model": naive})

    with bench.serve(0) as (client, _), ThreadPoolExecutor(clients) as pool:
        taken = seconds_of(lambda: list(pool.map(send, [client.address] * clients, range(clients))))
        show(f"single jobs accepted, {clients} clients", f"{jobs / taken:,.0f} a second")
    with bench.serve(8) as (client, _):
        # The queue is first in, first out, so this job ends with the others.
        taken = seconds_of(lambda: client.run("/v1/fits", {"series": "s000000", "model": naive}))
        show("single jobs claimed, run and saved, 8 workers", f"{jobs / taken:,.0f} a second")
        show("batch items run and saved, 8 workers", f"{20_000 / client.batch_seconds(naive):,.0f} a second")


def table(bench: Bench) -> None:
    with bench.serve(2) as (client, _):
        client.store(0, 10_000)
        client.batch_seconds({"type": "naive"})
    for form in ("json", "csv"):
        with bench.serve(2) as (client, pid):
            ms = median_ms(lambda: client.send("GET", f"/v1/forecasts?history=24&format={form}"), 3)  # noqa: B023
            peak = megabytes(pid, "VmHWM")
            show(f"/v1/forecasts of 10,000 series and 24 months, {form}", f"{ms / 1000:.2f} s, peak {peak:.0f} MB")


def plan(bench: Bench) -> None:
    with bench.serve(2) as (client, _):
        client.store(0, 100_000)
        client.call("PUT", "/v1/plans/all", {"batch": {"select": {"prefix": "s"}, "model": {"type": "naive"}}})
        client.run("/v1/plans/all/runs", None)
        times = []
        for value in range(3):
            for number in range(0, 100_000, 10_000):
                change = {"start": "2020-01", "values": [10_000 + value]}
                client.call("POST", f"/v1/series/s{number:06}/observations", change)
            began = time.perf_counter()
            result = client.run("/v1/plans/all/runs", None)["result"]
            times.append(time.perf_counter() - began)
            if result["succeeded"] != 10:
                raise RuntimeError(f"the run gave {result}")
        show("a plan over 100,000 series with 10 changed, median", f"{median(times):.2f} s")


PARTS = {part.__name__: part for part in (idle, fit, scenario, call, reads, workers, scale, length, queue, table, plan)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--binary", default="target/release/ramal")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    show("database", f"{'PostgreSQL' if POSTGRES else 'SQLite'}, {os.cpu_count()} cores")
    for name in arguments.parts or PARTS:
        with new_bench(os.path.abspath(arguments.binary)) as bench:
            PARTS[name](bench)


if __name__ == "__main__":
    main()

"""The loop's reply time over a pseudo-terminal, beside a bare echo, and a run over Modbus TCP."""

import asyncio
import csv
import multiprocessing
import os
import select
import sys
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path
from statistics import median, quantiles

import serial

from benchmarks.history import fill
from benchmarks.support import met, plant, resident_mb, table
from firmware_bridge.framing import Kind, encode_frame
from simulator.boards.server import Pty
from simulator.scenarios.scenario import Start
from simulator.scenarios.setups import virtual
from tailrace.processes.loop_process import take_priority
from tests.processes import Processes

DURATION_S, WARM_UP_S, STREAMS = 60, 5, 50
COMMAND = encode_frame(Kind.COMMAND, [1] * 8)


def echo(path: str) -> None:
    take_priority()
    with serial.Serial(path, 115200) as port:
        while True:
            port.read(43)
            port.write(COMMAND)


def play(pty: Pty, duration_s: float, bench, listens: bool) -> list[float]:
    """Be the board. Each sample's time to its answer's first byte, or 1 s for none in time."""
    replies, answer, due = [], b"", time.perf_counter()
    for _ in range(round(duration_s * 100)):
        bench.board.hear(encode_frame(Kind.PING, [0]))
        bench.cross()
        frame, due = bench.board.said, max(due + 0.01, time.perf_counter())
        time.sleep(max(due - time.perf_counter(), 0))
        with suppress(BlockingIOError):
            answer += bench.board.hear(os.read(pty._near, 4096) * listens)
        sent = time.perf_counter()
        with suppress(BlockingIOError):
            os.write(pty._near, answer + frame)
        answer = b""
        answered = select.select([pty._near], [], [], 0.009)[0]
        replies.append(time.perf_counter() - sent if answered else 1.0)
        if answered:
            answer = bench.board.hear(os.read(pty._near, 4096) * listens)
    return replies


def load_api(url: str, queries) -> None:
    """Fifty streams, and history queries for a day and a year, one after another."""

    async def get(path: str) -> None:
        reader, writer = await asyncio.open_connection(*url.removeprefix("http://").split(":"))
        writer.write(
            f"GET {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n".encode()
        )
        assert b" 200 " in await reader.readline()
        while await reader.read(65536):
            pass
        writer.close()

    async def query() -> None:
        while True:
            await get(f"/api/v1/history?last_s={86400 * (1, 365)[queries.value % 2]}")
            queries.value += 1

    async def all_at_once() -> None:
        await asyncio.gather(query(), *(get("/api/v1/stream") for _ in range(STREAMS)))

    asyncio.run(all_at_once())


def processor_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def main(duration_s: float = DURATION_S) -> None:
    bench = virtual(plant("village"), Start(), 0, None).board
    rows = []

    def measure(name: str, pty: Pty, pid: int, listens: bool) -> None:
        play(pty, WARM_UP_S, bench, listens)
        before_s = processor_s(pid)
        replies = play(pty, duration_s, bench, listens)
        share = (processor_s(pid) - before_s) / duration_s
        missed = replies.count(1.0) / len(replies)
        rows.append(
            (name, median(replies), quantiles(replies, n=100)[98], missed, share, resident_mb(pid))
        )

    with closing(Pty()) as pty:
        bare = multiprocessing.Process(target=echo, args=(pty.path,), daemon=True)
        bare.start()
        time.sleep(0.5)
        measure("Bare pyserial echo", pty, bare.pid, listens=False)
        bare.kill()
    with tempfile.TemporaryDirectory() as folder, closing(Pty()) as pty:
        fill(Path(folder) / "data", days=30)
        processes, queries = Processes(Path(folder)), multiprocessing.Value("i")
        try:
            host = processes.host(f"serial://{pty.path}")
            measure("Tailrace", pty, host.process.pid, listens=True)
            clients = multiprocessing.Process(
                target=load_api, args=(host.url, queries), daemon=True
            )
            clients.start()
            measure("Tailrace, API loaded", pty, host.process.pid, listens=True)
            assert clients.is_alive()
            clients.kill()
            host.kill()
            device, url = processes.device(
                "modbus-tcp", "--scenario", "rejection", "--csv", "run.csv"
            )
            processes.host(url)
            device.stdout.readline()
            with (Path(folder) / "run.csv").open() as file:
                peak_pct = max(
                    abs(2 * float(row["frequency_hz"]) - 100) for row in csv.DictReader(file)
                )
        finally:
            processes.stop_all()
    lines = []
    for name, middle_s, worst_s, missed, share, memory_mb in rows:
        ratio = middle_s / rows[0][1]
        good = ratio <= 3 and worst_s < 0.002 and missed < 0.001 and share < 0.05 and memory_mb < 60
        times = (f"{middle_s * 1e3:.3f} ms", f"{ratio:.1f}", f"{worst_s * 1e3:.2f} ms")
        usage = (f"{share:.1%}", f"{memory_mb:.0f} MB", met(good)) if lines else ("", "", "")
        lines.append((name, *times, f"{missed:.2%}", *usage))
    header = ("", "Median", "× echo", "99th percentile", "Missed", "Of a core", "Memory", "Targets")
    table(f"Reply time, with {queries.value} history queries under load", header, lines)
    row = ("village, rejection", f"{peak_pct:.2f} %", met(peak_pct < 3))
    table("Modbus TCP in real time", ("", "Peak", "Under 3 %"), [row])


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))

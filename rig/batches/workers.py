"""A batch of files on this machine's cores. Run as a module, this is one worker."""

import os
import pickle
import queue
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from analysis.batch import Job, Row, failed, row_for
from rig.host.children import start_module


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def rows_from_workers(files: Sequence[str], job: Job, count: int) -> Iterator[Row]:
    """Yields the rows in the order of the files. A worker that dies fails one file, and is replaced."""
    workers = [_Worker() for _ in range(min(count, len(files)))]
    idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def row(file: str) -> Row:
        worker = idle.get()
        try:
            return worker.row(file, job)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(len(workers))
    try:
        yield from threads.map(row, files)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.kill()
        threads.shutdown()
        for worker in workers:
            worker.close()


class _Worker:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def row(self, file: str, job: Job) -> Row:
        process = self._process = self._process or start_module("rig.batches.workers")
        assert process.stdin and process.stdout
        try:
            pickle.dump((file, job), process.stdin)
            process.stdin.flush()
            return dict(pickle.load(process.stdout))
        except (OSError, EOFError, pickle.UnpicklingError):
            self.close()
            return failed(file, f"{file}: its worker died, perhaps for lack of memory. Try it alone.")

    def kill(self) -> None:
        if process := self._process:
            process.kill()

    def close(self) -> None:
        if process := self._process:
            with suppress(OSError), process:
                process.kill()
        self._process = None


def _serve() -> None:
    """Analyses the files that the parent sends, until the parent closes the pipe or dies."""
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # Whatever a library prints must stay out of the pipe.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    with suppress(EOFError, BrokenPipeError), replies:
        while True:
            pickle.dump(row_for(*pickle.load(sys.stdin.buffer)), replies)
            replies.flush()


if __name__ == "__main__":
    _serve()

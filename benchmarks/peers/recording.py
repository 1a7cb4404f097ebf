"""Recording 8 channels, one row per call, safe against `kill -9`.

Each is timed until the operating system has its last row, and its file is then read back.
"""

import struct
import time
from contextlib import redirect_stdout
from io import StringIO
from queue import Queue
from statistics import median

import numpy as np

from analysis.runs.journal import JournalReader, JournalWriter
from analysis.runs.journal_blocks import RowLayout

NAMES = [f"force_{number}" for number in range(8)]
ROUNDS = 5
PACK = struct.Struct(f"<{1 + 2 * len(NAMES)}d").pack
"""A row has its time, and each channel's value and raw reading."""


def triborig(path, rows):
    """Like the peers, it hands each row to the operating system before it takes the next."""
    journal, layout = JournalWriter(path), RowLayout([(channel, 0) for channel in range(len(NAMES))])
    began = time.perf_counter()
    for row in rows:
        journal.add_rows(layout, PACK(*row, *row[1:]))
        journal.flush()
    return _timed(began, journal, path)


def sample_by_sample(path, rows):
    """Polled channels have a time each."""
    journal = JournalWriter(path)
    began = time.perf_counter()
    for moment, *values in rows:
        for channel, value in enumerate(values):
            journal.add_sample(channel, 0, moment, value, value)
        journal.flush()
    return _timed(began, journal, path)


def in_blocks(path, rows):
    """In a run, a stream at 1 kHz comes in blocks of ten rows. Here each block is written at once."""
    journal, layout = JournalWriter(path), RowLayout([(channel, 0) for channel in range(len(NAMES))])
    began = time.perf_counter()
    for first in range(0, len(rows), 10):
        columns = np.array(rows[first : first + 10]).T
        journal.add_rows(layout, np.concatenate([columns, columns[1:]]).tobytes())
        journal.flush()
    return _timed(began, journal, path)


def _timed(began, journal, path):
    took = time.perf_counter() - began
    kept = sum(map(len, JournalReader(path))) / len(NAMES)
    journal.close()
    return took, kept


def bare_writes(path, rows):
    """The least that a row can cost: packing it, and one write, with no checksum and no lock."""
    with path.open("xb", buffering=0) as file:
        began = time.perf_counter()
        for row in rows:
            file.write(PACK(*row, *row[1:]))
        took = time.perf_counter() - began
    return took, path.stat().st_size / len(PACK(*row, *row[1:]))


def pymeasure(path, rows):
    from pymeasure.experiment import Procedure, Results
    from pymeasure.experiment.listeners import Recorder

    class Logging(Procedure):
        DATA_COLUMNS = ("time", *NAMES)

    recorder = Recorder(Results(Logging(), str(path)), Queue())
    began = time.perf_counter()
    for row in rows:
        recorder.handle(dict(zip(Logging.DATA_COLUMNS, row, strict=True)))  # As its worker does.
    took = time.perf_counter() - began
    kept = sum(line[0].isdigit() for line in path.read_text().splitlines())
    for handler in recorder.handlers:
        handler.close()
    return took, kept


def qcodes(path, rows):
    from qcodes.dataset import Measurement, connect, load_or_create_experiment

    database = connect(str(path))
    measurement = Measurement(load_or_create_experiment("rows", "none", conn=database))
    measurement.register_custom_parameter("time")
    for name in NAMES:
        measurement.register_custom_parameter(name, setpoints=["time"])
    with redirect_stdout(StringIO()), measurement.run() as saver:
        began = time.perf_counter()
        for row in rows:
            saver.add_result(*zip(("time", *NAMES), row, strict=True))
            saver.flush_data_to_database()
        took = time.perf_counter() - began
    kept = len(saver.dataset) / len(NAMES)
    database.close()
    return took, kept


def measure(folder):
    values = np.random.default_rng(1).normal(500, 5, (50_000, len(NAMES)))
    rows = [[number / 100, *row] for number, row in enumerate(values.tolist())]
    rates = {}
    for turn in range(ROUNDS):
        for record in (triborig, sample_by_sample, in_blocks, bare_writes, pymeasure, qcodes):
            count = {pymeasure: 20_000, qcodes: 300}.get(record, len(rows))
            took, kept = record(folder / f"{record.__name__}-{turn}", rows[:count])
            assert kept == count, (record.__name__, kept)
            rates.setdefault(record.__name__, []).append(count / took)
    for name, each in rates.items():
        share = median(each) / median(rates["pymeasure"])
        yield f"{name}: {median(each):.0f} rows a second, {share:.3g} times PyMeasure's"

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

from analysis.runs.journal import SAMPLE, JournalReader, JournalWriter

NAMES = [f"force_{number}" for number in range(8)]
ROUNDS = 5


def triborig(path, rows, rows_per_write=1):
    """Like the peers, it hands each row to the operating system before it takes the next."""
    journal = JournalWriter(path)
    began = time.perf_counter()
    for number, (moment, *values) in enumerate(rows, 1):
        for channel, value in enumerate(values):
            journal.add_sample(channel, 0, moment, value, value)
        if not number % rows_per_write:
            journal.flush()
    took = time.perf_counter() - began
    kept = sum(map(len, JournalReader(path))) / len(NAMES)
    journal.close()
    return took, kept


def as_in_a_run(path, rows):
    """There, the journal is written before a client sees a sample, and ten times a second: so at 1 kHz."""
    return triborig(path, rows, 100)


def bare_writes(path, rows):
    """The least that a row of samples can cost: packing each, and one write, with no checksum and no lock."""
    pack = struct.Struct("<HBddd").pack
    with path.open("xb", buffering=0) as file:
        began = time.perf_counter()
        for moment, *values in rows:
            file.write(
                b"".join([pack(channel, 0, moment, value, value) for channel, value in enumerate(values)])
            )
        took = time.perf_counter() - began
    return took, path.stat().st_size / SAMPLE.itemsize / len(NAMES)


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
        for record in (triborig, as_in_a_run, bare_writes, pymeasure, qcodes):
            count = {pymeasure: 20_000, qcodes: 300}.get(record, len(rows))
            took, kept = record(folder / f"{record.__name__}-{turn}", rows[:count])
            assert kept == count, (record.__name__, kept)
            rates.setdefault(record.__name__, []).append(count / took)
    for name, each in rates.items():
        share = median(each) / median(rates["pymeasure"])
        yield f"{name}: {median(each):.0f} rows a second, {share:.3g} times PyMeasure's"

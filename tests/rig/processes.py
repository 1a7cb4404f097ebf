"""A real run whose spindle turns, and its two processes."""

import subprocess
from contextlib import contextmanager

from analysis.runs.journal import JournalReader
from tests.rig.commands import TRIBORIG, served, wait_for
from tests.rig.virtual import edited, measure, spin, steps


@contextmanager
def turning(
    folder, protocol=None, *, during="Measure for 200 s", stop_timeout="15 s", lease="10 s", **options
):
    """From when the journal has that step, and some samples of it."""
    stand = folder / "stand.toml"
    (folder / "long.toml").write_text(protocol or steps(spin(60), measure(200)))
    with served(stand, as_real=True, preload=300.0, **options) as machine:
        patience = ('max = "1500 rpm"', f'stop_timeout = "{stop_timeout}"\nmax = "1500 rpm"')
        stand.write_text(f'lease = "{lease}"\n' + edited(stand.read_text(), patience))
        command = [TRIBORIG, "run", "long.toml", "--stand", stand, "--out", "run.h5"]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        with subprocess.Popen(command, cwd=folder, text=True, **pipes) as client:
            try:
                wait_for(lambda: machine.inverter.running)
                wait_for(lambda: _samples_during(during, folder / "run.h5.journal") > 20)
                yield client, machine.inverter
            finally:
                client.kill()


def _samples_during(label, journal):
    count = None
    for block in JournalReader(journal):
        if isinstance(block, dict):
            count = 0 if count is None and block.get("label") == label else count
        elif count is not None:
            count += len(block)
    return count or 0


def controller_of(client):
    processes = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid="], text=True).splitlines()
    (child,) = (int(line.split()[0]) for line in processes if int(line.split()[1]) == client.pid)
    return child

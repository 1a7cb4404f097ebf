"""The console under Textual's pilot, on a real controller and a simulator that the test can look into."""

import asyncio
import time
from contextlib import asynccontextmanager, contextmanager
from unittest.mock import patch

from textual.events import Key

from analysis.runs.runlog import POINT
from protocols.bench import Bench
from rig.console.app import Console
from rig.console.worker import StandWorker
from rig.terminal.stands import StandChoice
from tests.rig.apart import served_apart
from tests.rig.virtual import edited


class Seat:
    def __init__(self, pilot, machine, folder, held):
        self.pilot, self.app, self.machine, self.folder = pilot, pilot.app, machine, folder
        self.view = pilot.app.worker.view
        self.held = held
        """The points whose window stays open until they are taken out of this set."""

    @property
    def screen(self):
        """As the operator sees it."""
        strips = self.app.screen._compositor.render_strips()
        return "\n".join(strip.text for strip in strips).replace("\u00a0", " ")

    @property
    def turning(self):
        return self.machine.inverter.running

    @property
    def log(self):
        (log,) = self.folder.glob("*.h5")
        return log

    async def until(self, condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, f"It never happened.\n{self.screen}"
            await asyncio.sleep(0.03)

    async def sees(self, *texts):
        """Wherever a line is wrapped, which depends on the length of the temporary folder's name."""

        def shown():
            screen = " ".join(self.screen.split())
            return all(" ".join(text.split()) in screen for text in texts)

        await self.until(shown)

    async def press(self, *keys):
        """The pilot's own `press` waits for the process to be idle, which a simulator never is."""
        for key in keys:
            await self.until(self._page_listens)
            self.app.post_message(Key(key, key if len(key) == 1 else None))
            await _settle()

    async def go_on_from(self, point):
        self.held.discard(point)
        await self.press("g")

    async def choose(self, key, name):
        """From the list on the page that a key opens."""
        await self.sees({"r": "r Run", "h": "h By hand"}[key])
        await self.press(key)
        await self.until(lambda: hasattr(self.app.focused, "options"))
        options = self.app.focused
        options.highlighted = [str(option.prompt) for option in options.options].index(name)
        await _settle()

    async def fill(self, **typed):
        for label, text in typed.items():
            await self.until(lambda label=label: self._field(label))
            entry = self._field(label).entry.focus()
            await self.until(lambda entry=entry: entry.has_focus)
            entry.clear()
            await self.press(*text)
            await self.until(lambda entry=entry, text=text: entry.value == text)

    async def start(self, protocol, **typed):
        await self.choose("r", protocol)
        await self.fill(**typed)
        await self.press("f5")

    async def by_hand(self, work, **typed):
        await self.until(lambda: not (self.view.busy or self.view.stopping))
        await self.choose("h", work)
        await self.fill(**typed)
        await self.press("f5")
        await self.until(lambda: not self.app.worker._jobs)

    def _page_listens(self):
        focused = self.app.focused
        return focused and self.app.pages.visible_content in focused.ancestors_with_self

    def _field(self, label):
        fields = self.app.pages.visible_content.query("Field")
        return next((field for field in fields if field.label == label and field.display), None)


async def _settle():
    """Turns of the event loop and not seconds, so that a busy host gives a message as long as an idle one."""
    for _ in range(200):
        await asyncio.sleep(0)


def _holding(points):
    step = Bench.step

    @contextmanager
    def held(bench, kind, label):
        with step(bench, kind, label):
            yield
            while kind in ("measure", "rough") and bench.setpoint(POINT) in points:
                bench.wait(0.1)

    return patch.object(Bench, "step", held)


@asynccontextmanager
async def seated(choice, folder, machine=None, size=(80, 24), held=()):
    held = set(held)
    with choice.open() as (stand, hands), _holding(held):
        worker = StandWorker(stand, hands, folder, choice.notes())
        try:
            async with Console(worker, choice).run_test(size=size) as pilot:
                seat = Seat(pilot, machine, folder, held)
                await seat.until(lambda: not seat.view.starting)
                yield seat
        finally:
            worker.close()
            worker.join()


@asynccontextmanager
async def console(folder, rig="cam", *, size=(80, 24), speed=6.0, edit=lambda text: text, held=(), **options):
    """The stand is patient, for a busy host."""
    path = folder / "stand.toml"
    with served_apart(path, rig, speed=speed, link_timeout=0, **options) as machine:
        text = edit(path.read_text()).replace("\nbaud =", '\ntimeout = "600 ms"\nbaud =')
        text = text.replace("\nfrom =", '\nstale_after = "20 s"\nfrom =')
        text = text.replace("\nto =", '\nstop_timeout = "200 s"\nto =')
        if held and rig == "cam":  # However long a window is held open.
            text, machine.plant.travel = edited(text, ('"90 deg"', '"100 rad"')), 100.0
        path.write_text(text)
        async with seated(StandChoice(str(path), None, None, None), folder, machine, size, held) as seat:
            yield seat

"""`kill -9` and SIGSTOP in virtual time: a clock whose threads come back late from their waits, or never."""

from contextlib import suppress


class Killed(BaseException):
    pass


class MortalClock:
    speed = 1.0

    def __init__(self, clock):
        self.now = clock.now
        self._clock, self._dead = clock, False
        self._suspended_until = 0.0

    def kill(self):
        self._dead = True

    def suspend(self, seconds):
        self._suspended_until = self.now() + seconds

    def check(self):
        self._clock.sleep(self._suspended_until - self.now())
        if self._dead:
            raise Killed

    def sleep(self, seconds):
        self._clock.sleep(seconds)
        self.check()

    def sleep_until(self, moment):
        self.sleep(moment - self.now())

    def signal(self):
        return self._mortal(self._clock.signal())

    def spawn(self, name, work):
        def live():
            with suppress(Killed):
                self.check()
                work()

        return self._mortal(self._clock.spawn(name, live))

    def _mortal(self, signal):
        wait = signal.wait

        def wait_or_die(timeout=None):
            was_set = wait(timeout)
            self.check()
            return was_set

        signal.wait = wait_or_die
        return signal

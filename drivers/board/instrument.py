"""triborig's own board, which streams its readings and takes commands on one port."""

from drivers.board.profile import BoardProfile
from drivers.streams.frames import Format
from drivers.streams.stream import StreamInstrument
from drivers.transport.line import Line


def board_format(profile: BoardProfile) -> Format:
    raise NotImplementedError


class BoardInstrument(StreamInstrument):
    def __init__(self, label: str, profile: BoardProfile, line: Line, period: float) -> None:
        super().__init__(label, board_format(profile), line, period)

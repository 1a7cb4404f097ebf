"""National Instruments' TDMS files. Each group of channels is a table."""

import io
import logging
import struct
from collections import defaultdict
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.runs.runlog import Floats
from analysis.tables.headings import split_heading
from analysis.tables.model import Column, Table, array_table

SIGNATURE = b"TDSm"

_LEAD_IN = 28  # bytes
_BIG_ENDIAN = 1 << 6


def tdms_tables(source: str, data: bytes) -> tuple[list[Table], list[str]]:
    import nptdms

    nptdms.log.log_manager.set_level(logging.ERROR)  # It would print its own account of a cut.
    readable, whole = _extent(data)
    try:
        file = nptdms.TdmsFile.read(io.BytesIO(data[:readable]))
        tables = [table for group in file.groups() for table in _tables(source, group, whole)]
    except Exception as error:  # npTDMS raises errors of many types.
        raise InputError(f"{source}: is a damaged TDMS file ({error}). Copy it again.") from None
    if whole:
        return tables, []
    if not tables:
        raise InputError(f"{source}: is cut short before its first whole record. Copy it again.")
    rows = sum(len(table.lines) for table in tables)
    return tables, [f"The file is cut short. Its {rows} whole records were read, and the rest is missing."]


def _extent(data: bytes) -> tuple[int, bool]:
    """Returns how many bytes belong to segments, and whether the file ends with a complete segment."""
    position = 0
    while data[position : position + 4] == SIGNATURE and position + _LEAD_IN <= len(data):
        order = ">" if data[position + 4] & _BIG_ENDIAN else "<"
        position += _LEAD_IN + struct.unpack_from(f"{order}Q", data, position + 12)[0]
    # A disk that loses its power may leave zeros where the last data were to go.
    return (position if position <= len(data) else len(data.rstrip(b"\0"))), position == len(data)


def _tables(source: str, group: Any, whole: bool) -> list[Table]:
    """Makes one table for each sampling rate in the group, since different rates share no rows."""
    by_step = defaultdict(list)
    for channel in group.channels():
        if len(channel) and channel.dtype.kind in "fiubM":
            by_step[channel.properties.get("wf_increment")].append(channel)
    tables = []
    for step, channels in by_step.items():
        rows = (max if whole else min)(map(len, channels))
        arrays = [_numbers(channel[:rows]) for channel in channels]
        columns = [_column(number, channel) for number, channel in enumerate(channels, 1)]
        if step and step > 0:
            start = channels[0].properties.get("wf_start_time")
            dated = isinstance(start, np.datetime64) and start > np.datetime64("1971")
            offset = channels[0].properties.get("wf_start_offset", 0.0) + (_numbers(start) if dated else 0.0)
            arrays.append(offset + step * np.arange(rows))
            columns.append(Column(len(arrays), "waveform time", "s", clock=bool(dated)))
        name = group.name if len(by_step) == 1 or not step else f"{group.name} at {1 / step:g} Hz"
        tables.append(array_table(f"{source} (group {name})", name, columns, arrays))
    return tables


def _column(number: int, channel: Any) -> Column:
    stated = (channel.properties.get(key) for key in ("unit_string", "NI_UnitDescription", "Unit", "unit"))
    unit = str(next(filter(None, stated), "")) or split_heading(channel.name)[1]
    return Column(number, channel.name, unit, clock=channel.dtype.kind == "M")


def _numbers(values: Any) -> Floats:
    if values.dtype.kind == "M":
        values = (values - np.datetime64("1970")) / np.timedelta64(1, "s")
    return np.asarray(values, float)

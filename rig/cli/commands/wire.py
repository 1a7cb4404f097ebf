"""The commands that work on a port, before there is a stand file."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from rig.cli.commands.options import Json, Pairs, Trace
from rig.cli.exits import exit_codes

app = typer.Typer()

_SLOWEST, _FASTEST = 50, 12_000_000


@app.command()
def scan(
    port: Annotated[
        str | None,
        Argument(help="A serial port, usb:SERIAL, tcp://HOST:PORT or socket://HOST:PORT."),
    ] = None,
    baud: Annotated[
        list[int] | None,
        Option(min=_SLOWEST, max=_FASTEST, metavar="N", help="Try only this rate. May be repeated."),
    ] = None,
    framing: Annotated[
        list[str] | None, Option(metavar="8N1", help="Try only this. May be repeated.")
    ] = None,
    addresses: Annotated[str | None, Option(metavar="1-10,16", help="Ask only these.")] = None,
    modbus: Annotated[
        str | None, Option(metavar="rtu|ascii", help="Ask only in this Modbus framing.")
    ] = None,
    profile: Annotated[
        str | None, Option(metavar="NAME|FILE", help="Look for this instrument, and show its values.")
    ] = None,
    registers: Annotated[
        str | None, Option(metavar="0-31", help="Show these registers (0-based) as integers and floats.")
    ] = None,
    function: Annotated[
        int, Option(min=3, max=4, metavar="3|4", help="Read holding registers (3) or input registers (4).")
    ] = 3,
    timeout: Annotated[
        float | None,
        Option(min=1, max=5000, metavar="MS", help="For each reply. Default: 50; over a network 100."),
    ] = None,
    trace: Trace = None,
    yes: Annotated[bool, Option("--yes", "-y", help="Warn of Huanyang inverters, but do not ask.")] = False,
    dtr: Annotated[bool | None, Option("--dtr/--no-dtr", help="Hold DTR on or off.")] = None,
    rts: Annotated[bool | None, Option("--rts/--no-rts", help="Hold RTS on or off.")] = None,
    as_json: Json = False,
) -> None:
    """List the serial ports, or search one for instruments and their line settings, by reads alone."""
    with exit_codes():
        from rig.cli.bringup import scanning

        if port is None:
            scanning.show_ports(as_json)
            return
        order = scanning.ScanOrder(
            port,
            baud or (),
            framing or (),
            addresses,
            modbus,
            profile,
            function,
            registers,
            timeout,
            trace,
            yes,
            dtr,
            rts,
        )
        scanning.scan(order, as_json)


@app.command()
def profiles(
    name: Annotated[str | None, Argument(help="A profile to check and print, or your own file.")] = None,
    as_json: Json = False,
) -> None:
    """List the instrument profiles, or print one to copy and change."""
    with exit_codes():
        from rig.cli.bringup import profiles

        profiles.show_profiles(name, as_json)


@app.command()
def emulate(
    profile: Annotated[str, Argument(help="A bundled profile, or your own file.")],
    set_: Annotated[
        Pairs, Option("--set", metavar="NAME=NUMBER", help="A value, in the profile's unit.")
    ] = None,
    noise: Annotated[Pairs, Option(metavar="NAME=NUMBER", help="A value's standard deviation.")] = None,
    follow: Annotated[
        Path | None,
        Option(metavar="FILE", help="Take NAME=NUMBER lines from this file, whenever it changes."),
    ] = None,
    address: Annotated[
        int | None, Option(min=0, max=255, metavar="N", help="Default: the profile's, or 1.")
    ] = None,
    baud: Annotated[
        int, Option(min=_SLOWEST, max=_FASTEST, metavar="N", help="It hears no other rate.")
    ] = 9600,
    modbus: Annotated[str, Option(metavar="rtu|ascii", help="Its Modbus framing.")] = "rtu",
    rate: Annotated[float, Option(metavar="HZ", help="Frames a second, for a stream.")] = 20.0,
    tcp: Annotated[bool, Option("--tcp", help="Serve on 127.0.0.1, not on a pseudo-terminal.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print its port as one line of JSON.")] = False,
) -> None:
    """Serve any profile as a simulated instrument whose values you type, and print its port."""
    with exit_codes():
        from rig.cli.bringup import emulating

        order = emulating.EmulateOrder(profile, address, baud, modbus, tcp, rate, set_, noise, follow)
        emulating.emulate(order, as_json)

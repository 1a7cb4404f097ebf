"""Compiles the sketch as the Arduino IDE does, and the harness that runs it in simavr."""

import shutil
import subprocess
from pathlib import Path

ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
PACKAGES = "gcc gcc-avr avr-libc arduino-core-avr libsimavr-dev libelf-dev"
BOARDS = {"uno": ("atmega328p", "standard", "AVR_UNO"), "mega": ("atmega2560", "mega", "AVR_MEGA2560")}

_CORE = ARDUINO / "cores/arduino"
_CORE_FILES = (
    *("wiring.c", "wiring_analog.c", "wiring_digital.c", "WInterrupts.c", "hooks.c"),
    *("main.cpp", "abi.cpp", "HardwareSerial.cpp", "HardwareSerial0.cpp", "Print.cpp"),
)
"""The IDE compiles the whole core, and its linker keeps only these."""
_CPP = ("-x", "c++", "-std=gnu++11", "-fno-exceptions", "-fno-threadsafe-statics")


def has_tools():
    headers = (_CORE, Path("/usr/include/simavr/sim_avr.h"), Path("/usr/include/libelf.h"))
    return all(map(shutil.which, ("cc", "avr-gcc"))) and all(each.exists() for each in headers)


def _run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def build_firmware(sketch, board, folder):
    mcu, variant, macro = BOARDS[board]
    gcc = (
        *("avr-gcc", f"-mmcu={mcu}", "-Os", "-flto", "-ffunction-sections", "-fdata-sections"),
        *("-DF_CPU=16000000L", "-DARDUINO=10819", f"-DARDUINO_{macro}", "-DARDUINO_ARCH_AVR"),
        "-DDECIMAL_DIG=__DECIMAL_DIG__",  # Debian's compiler lacks it.
        *(f"-I{_CORE}", f"-I{ARDUINO / 'variants' / variant}"),
    )
    _run(*gcc, "-std=gnu11", "-c", *(_CORE / name for name in _CORE_FILES if name.endswith(".c")), cwd=folder)
    _run(*gcc, *_CPP, "-c", *(_CORE / name for name in _CORE_FILES if name.endswith(".cpp")), cwd=folder)
    strictly = ("-Wall", "-Wextra", "-Werror", "-include", "Arduino.h")
    _run(*gcc, *_CPP, *strictly, "-c", sketch / f"{sketch.name}.ino", cwd=folder)
    _run(*gcc, "-Wl,--gc-sections", *sorted(folder.glob("*.o")), "-o", "firmware.elf", cwd=folder)
    return folder / "firmware.elf"


def build_harness(folder):
    source = Path(__file__).with_name("harness.c")
    _run("cc", "-O2", "-Wall", source, "-o", "harness", "-lsimavr", "-lelf", cwd=folder)
    return folder / "harness"

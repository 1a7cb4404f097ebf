// A load cell behind an HX711, on channel A with a gain of 128.
#pragma once
#include "pin.h"

class Cell {
 public:
  enum State : uint8_t { NOTHING_NEW, FRESH, MISSING, SATURATED };

  int32_t counts = 0;

  Cell(uint8_t dataPin, uint8_t clockPin)
      : dataPin(dataPin), clockPin(clockPin), data(dataPin), clock(clockPin) {}

  void begin() {
    pinMode(dataPin, INPUT_PULLUP);  // An absent chip then never looks ready.
    beginOutput(clockPin, LOW);
  }

  void poll(uint32_t now) {
    if (!data.isHigh()) read(now);
    if (now - answered > PATIENCE_MS) state = MISSING;
  }

  // Gives each conversion out once.
  State take() {
    const State taken = state;
    state = NOTHING_NEW;
    return taken;
  }

 private:
  static const uint32_t PATIENCE_MS = 500;  // The first conversion at 10 Hz takes 400 ms.

  const uint8_t dataPin, clockPin;
  const Pin data, clock;
  State state = NOTHING_NEW;
  uint32_t answered = 0;

  void read(uint32_t now) {
    uint32_t word = 0;
    for (uint8_t i = 0; i < 24; i++) word = word << 1 | pulse();
    if (!pulse()) {  // A chip raises its data line at the 25th pulse. A shorted line stays low.
      state = MISSING;
      return;
    }
    if (word == 0xFFFFFF) return;  // This is also what the pull-up gives after a glitch on an open line.
    answered = now;
    counts = int32_t(word ^ 0x800000) - 0x800000;
    state = word == 0x7FFFFF || word == 0x800000 ? SATURATED : FRESH;
  }

  bool pulse() {
    noInterrupts();  // The chip powers down if its clock stays high for 60 us.
    clock.raise();
    delayMicroseconds(2);
    const bool level = data.isHigh();
    clock.lower();
    interrupts();
    delayMicroseconds(2);
    return level;
  }
};

// A pin that is quick enough for an interrupt routine, which digitalWrite is not.
#pragma once
#include <Arduino.h>

class Pin {
 public:
  explicit Pin(uint8_t number)
      : in(portInputRegister(digitalPinToPort(number))),
        out(portOutputRegister(digitalPinToPort(number))),
        mask(digitalPinToBitMask(number)) {}

  bool isHigh() const { return *in & mask; }

  // Interrupts must be off for these two, since other pins share the register.
  void raise() const { *out |= mask; }
  void lower() const { *out &= ~mask; }

 private:
  volatile uint8_t *const in, *const out;
  const uint8_t mask;
};

// Sets the level first, so that the pin never shows the other one.
inline void beginOutput(uint8_t number, uint8_t level) {
  digitalWrite(number, level);
  pinMode(number, OUTPUT);
}

// The serial number and the count of starts, in the EEPROM's first nine bytes.
#pragma once
#include <avr/eeprom.h>
#include <avr/wdt.h>

#include "settings.h"

namespace identity {

uint32_t *const SERIAL_AT = (uint32_t *)0, *const COMPLEMENT_AT = (uint32_t *)4;
uint8_t *const STARTS_AT = (uint8_t *)8;

uint32_t serial;
uint8_t starts;
volatile bool ticked;

// The chip has no number of its own. The watchdog's oscillator jitters against the main one, and that, with
// the noise of the analogue inputs, makes one.
uint32_t invent() {
  uint32_t number = 0;
  for (uint8_t i = 0; i < 8; i++) {
    ticked = false;
    noInterrupts();
    WDTCSR = _BV(WDCE) | _BV(WDE);
    WDTCSR = _BV(WDIE);
    interrupts();
    uint16_t turns = 1;
    while (!ticked && turns) turns++;
    number = (number ^ turns ^ uint32_t(analogRead(ANALOG_PINS[i % 4])) << 16) * 2654435761UL;
    number ^= number >> 15;
  }
  wdt_disable();
  return number;
}

void begin() {
  serial = eeprom_read_dword(SERIAL_AT);
  if (serial != ~eeprom_read_dword(COMPLEMENT_AT)) {
    serial = invent();
    eeprom_update_dword(SERIAL_AT, serial);
    eeprom_update_dword(COMPLEMENT_AT, ~serial);
  }
  starts = eeprom_read_byte(STARTS_AT) + 1;
  eeprom_update_byte(STARTS_AT, starts);
}

}  // namespace identity

ISR(WDT_vect) { identity::ticked = true; }

// The bytes on the serial port. Numbers have their lowest byte first.
#pragma once
#include <Arduino.h>
#include <util/crc16.h>

namespace messages {

const uint16_t FRAME_MARK = 0x5AA5, COMMAND_MARK = 0xC3A5;
const uint8_t VERSION = 1;

struct __attribute__((packed)) Frame {
  uint16_t mark;
  uint8_t version;
  uint32_t serial;
  uint8_t starts;
  uint32_t counter, microseconds;
  uint8_t alarm, flags;
  int32_t cells[2];
  uint16_t analog[4];
  uint32_t position, travel, setRate, stepRate;
  uint8_t direction, pwm, relay;
  uint16_t crc;
};

struct __attribute__((packed)) Command {
  uint16_t mark;
  char letter;
  uint32_t value;
  uint16_t crc;
};

template <typename Message>
uint16_t crcOf(const Message &message) {
  const uint8_t *bytes = (const uint8_t *)&message;
  uint16_t crc = 0xFFFF;
  for (uint8_t i = 0; i < sizeof message - 2; i++) crc = _crc_xmodem_update(crc, bytes[i]);
  return crc;
}

// It never waits for the port. The computer sees a frame that did not fit as a gap in the counter.
void send(Frame &frame) {
  frame.mark = FRAME_MARK;
  frame.version = VERSION;
  frame.crc = crcOf(frame);
  if (Serial.availableForWrite() >= int(sizeof frame)) Serial.write((const uint8_t *)&frame, sizeof frame);
}

// Returns the command that this byte completes, if any. It always looks at the last nine bytes, so noise
// cannot hide the command that follows it.
const Command *hear(uint8_t next) {
  static Command last;
  uint8_t *bytes = (uint8_t *)&last;
  memmove(bytes, bytes + 1, sizeof last - 1);
  bytes[sizeof last - 1] = next;
  return last.mark == COMMAND_MARK && last.crc == crcOf(last) ? &last : nullptr;
}

}  // namespace messages

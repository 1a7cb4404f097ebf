// Step and direction pulses, with a ramp. Rates are in thousandths of a step a second.
#pragma once
#include "pin.h"
#include "settings.h"

namespace stepper {

enum Direction : uint8_t { STOPPED, FORWARD, REVERSE };

const uint32_t TICK_HZ = 40000;
const uint32_t WHOLE_STEP = TICK_HZ * 1000;
static_assert(2 * FASTEST <= TICK_HZ, "A step needs one tick high and one tick low.");

const Pin step(STEP_PIN);
uint32_t setRate;
Direction wanted = STOPPED, turning = STOPPED;
volatile uint32_t rate;

void useRate(uint32_t next) {
  noInterrupts();
  rate = next;
  TIMSK1 = next ? _BV(OCIE1A) : 0;
  if (!next) step.lower();
  interrupts();
}

void begin() {
  beginOutput(ENABLE_PIN, !ENABLE_ON);
  beginOutput(STEP_PIN, LOW);
  beginOutput(DIRECTION_PIN, LOW);
  TCCR1B = 0;
  TCCR1A = 0;
  TCNT1 = 0;
  TCCR1B = _BV(WGM12) | _BV(CS10);
  OCR1A = F_CPU / TICK_HZ - 1;
}

// Ends the steps at once, and takes the current off the motor.
void halt() {
  useRate(0);
  setRate = 0;
  wanted = STOPPED;
  digitalWrite(ENABLE_PIN, !ENABLE_ON);
}

void ramp(uint32_t elapsedMs) {
  const uint32_t now = rate;
  if (!now && wanted != STOPPED) {  // The direction changes only at a standstill.
    turning = wanted;
    digitalWrite(DIRECTION_PIN, turning == REVERSE);
    digitalWrite(ENABLE_PIN, ENABLE_ON);
  }
  const uint32_t goal = wanted == turning && wanted != STOPPED ? setRate : 0;
  const uint32_t change = ACCELERATION * elapsedMs;
  if (goal > now) useRate(goal - now > change ? now + change : goal);
  if (goal < now) useRate(now - goal > change ? now - change : goal);
}

}  // namespace stepper

// The remainder is carried from step to step, so the mean rate is exact.
ISR(TIMER1_COMPA_vect) {
  static uint32_t phase;
  phase += stepper::rate;
  if (phase >= stepper::WHOLE_STEP) {
    phase -= stepper::WHOLE_STEP;
    stepper::step.raise();
  } else {
    stepper::step.lower();
  }
}

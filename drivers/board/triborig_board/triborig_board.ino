// triborig's board, for an Arduino Uno or Mega 2560. It needs no libraries. The pins are in settings.h.
//
// It sends a frame of readings every 10 ms, and takes commands on the same port. It switches everything off
// when the commands stop coming or the stop pin opens, and then obeys nothing until it is told to clear that.
//
// It has run only in a simulator, and is no substitute for a wired emergency stop. MIT licence.

#include <avr/sleep.h>
#include <avr/wdt.h>

#include "cell.h"
#include "encoder.h"
#include "identity.h"
#include "messages.h"
#include "settings.h"
#include "stepper.h"

const uint8_t HEALTHY = 0, LINK_WAS_LOST = 1, STOP_IS_OPEN = 2, STOP_WAS_OPEN = 3;
const uint8_t STOP_SAMPLES = 3;  // One is taken each millisecond. A shorter spike is the motor's noise.

Cell cells[] = {Cell(CELL_1_DATA_PIN, CELL_1_CLOCK_PIN), Cell(CELL_2_DATA_PIN, CELL_2_CLOCK_PIN)};
uint8_t alarm = HEALTHY, pwm, relay;
uint32_t commandedAt, tickedAt, framedAt;

void setPwm(uint8_t duty) {
  pwm = duty;
  analogWrite(PWM_PIN, duty);
}

void setRelay(bool on) {
  relay = on;
  digitalWrite(RELAY_PIN, on ? RELAY_ON : !RELAY_ON);
}

void switchOff() {
  stepper::halt();
  setPwm(0);
  setRelay(false);
}

// Returns whether the command was valid. During an alarm, no output takes anything but zero.
bool obey(char letter, uint32_t value) {
  if (value && alarm) return false;
  if (letter == 'S' && value <= FASTEST * 1000) stepper::setRate = value;
  else if (letter == 'D' && value <= stepper::REVERSE) stepper::wanted = stepper::Direction(value);
  else if (letter == 'P' && value <= 255) setPwm(value);
  else if (letter == 'R' && value <= 1) setRelay(value);
  else if (letter == 'C' && !value) alarm = alarm == STOP_IS_OPEN ? STOP_IS_OPEN : HEALTHY;
  else return letter == 'H' && !value;
  return true;
}

void takeCommands(uint32_t now) {
  for (int waiting = Serial.available(); waiting > 0; waiting--) {
    const messages::Command *command = messages::hear(Serial.read());
    if (command && obey(command->letter, command->value)) commandedAt = now;
  }
}

void watchStopPin() {
  static uint8_t openFor;
  if (digitalRead(STOP_PIN) == LOW) {
    openFor = 0;
    if (alarm == STOP_IS_OPEN) alarm = STOP_WAS_OPEN;
  } else if (alarm != STOP_IS_OPEN && ++openFor >= STOP_SAMPLES) {
    alarm = STOP_IS_OPEN;
    switchOff();
  }
}

// Silence is an alarm only if it found something on, so a run that has ended in order leaves none.
void watchLink(uint32_t now) {
  if (now - commandedAt < LINK_TIMEOUT_MS) return;
  if (stepper::rate || stepper::wanted != stepper::STOPPED || pwm || relay) alarm = LINK_WAS_LOST;
  switchOff();
  commandedAt = now;
}

void sendFrame() {
  static messages::Frame frame;
  frame.microseconds = micros();
  const encoder::Reading shaft = encoder::take();
  frame.position = shaft.position;
  frame.travel = shaft.travel;
  frame.flags = shaft.skipped << 4 | shaft.hasEverSkipped << 5;
  for (uint8_t i = 0; i < 2; i++) {
    frame.flags |= cells[i].take() << 2 * i;
    frame.cells[i] = cells[i].counts;
  }
  for (uint8_t i = 0; i < 4; i++) frame.analog[i] = analogRead(ANALOG_PINS[i]);
  frame.serial = identity::serial;
  frame.starts = identity::starts;
  frame.alarm = alarm;
  frame.setRate = stepper::setRate;
  frame.stepRate = stepper::rate;
  frame.direction = stepper::wanted;
  frame.pwm = pwm;
  frame.relay = relay;
  messages::send(frame);
  frame.counter++;
}

void setup() {
  MCUSR = 0;  // After its own reset the watchdog keeps running, unless a bootloader has seen to it.
  wdt_disable();
  beginOutput(RELAY_PIN, !RELAY_ON);
  beginOutput(PWM_PIN, LOW);
  stepper::begin();
  pinMode(STOP_PIN, INPUT_PULLUP);
  for (Cell &cell : cells) cell.begin();
  encoder::begin();
  identity::begin();
  Serial.begin(BAUD);
  set_sleep_mode(SLEEP_MODE_IDLE);
  tickedAt = framedAt = millis();
  wdt_enable(WDTO_250MS);
}

void loop() {
  uint32_t now;
  while ((now = millis()) == tickedAt) sleep_mode();
  watchStopPin();
  watchLink(now);
  takeCommands(now);
  stepper::ramp(now - tickedAt);
  tickedAt = now;
  for (Cell &cell : cells) cell.poll(now);
  if (now - framedAt >= FRAME_MS) {
    framedAt = now - (now - framedAt) % FRAME_MS;
    sendFrame();
  }
  wdt_reset();
}

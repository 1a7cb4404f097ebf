// The pins and limits. They are the same on an Uno and a Mega.
#pragma once
#include <Arduino.h>

const uint8_t ENCODER_A_PIN = 2, ENCODER_B_PIN = 3;  // These need external interrupts.
const uint8_t CELL_1_DATA_PIN = 4, CELL_1_CLOCK_PIN = 5;
const uint8_t PWM_PIN = 6;  // It must not be a pin of timer 1, which makes the steps.
const uint8_t CELL_2_DATA_PIN = 7, CELL_2_CLOCK_PIN = 8;
const uint8_t STEP_PIN = 9, DIRECTION_PIN = 10, ENABLE_PIN = 11;
const uint8_t STOP_PIN = 12;  // A normally closed contact to GND.
const uint8_t RELAY_PIN = A5;  // Not pin 13, which the bootloader flashes.
const uint8_t ANALOG_PINS[] = {A0, A1, A2, A3};

const uint8_t ENABLE_ON = LOW;  // As an A4988, a DRV8825 or a TMC2209 wants it.
const uint8_t RELAY_ON = HIGH;

const uint32_t ACCELERATION = 8000;  // steps/s^2

// The computer's side counts on these.
const uint32_t BAUD = 115200;
const uint32_t FRAME_MS = 10;
const uint32_t LINK_TIMEOUT_MS = 1000;
const uint32_t FASTEST = 10000;  // steps/s

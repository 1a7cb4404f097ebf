// A quadrature encoder, counted at each edge of both lines.
#pragma once
#include "pin.h"
#include "settings.h"

namespace encoder {

struct Reading {
  uint32_t position;  // It wraps, and the computer reads it with a sign.
  uint32_t travel;    // It rises in both directions.
  bool skipped, hasEverSkipped;
};

const Pin lineA(ENCODER_A_PIN), lineB(ENCODER_B_PIN);
volatile uint32_t position;
volatile bool skipped;
uint8_t quarter;

// The lines go through 00, 10, 11, 01 when A leads.
inline uint8_t quarterNow() {
  const bool a = lineA.isHigh(), b = lineB.isHigh();
  return b << 1 | (a != b);
}

void onEdge() {
  const uint8_t now = quarterNow(), turn = (now - quarter) & 3;
  quarter = now;
  if (turn == 1) position++;
  else if (turn == 3) position--;
  else if (turn == 2) skipped = true;
}

void begin() {
  pinMode(ENCODER_A_PIN, INPUT_PULLUP);
  pinMode(ENCODER_B_PIN, INPUT_PULLUP);
  delayMicroseconds(200);  // The pull-ups must charge the cable first.
  quarter = quarterNow();
  attachInterrupt(digitalPinToInterrupt(ENCODER_A_PIN), onEdge, CHANGE);
  attachInterrupt(digitalPinToInterrupt(ENCODER_B_PIN), onEdge, CHANGE);
}

Reading take() {
  static Reading reading;
  static uint32_t counted;
  noInterrupts();
  reading.position = position;
  reading.skipped = skipped;
  skipped = false;
  interrupts();
  reading.hasEverSkipped |= reading.skipped;
  // There is one count of play, so that a shaft which trembles on an edge does not seem to turn.
  const int32_t ahead = reading.position - counted;
  const int32_t moved = ahead > 0 ? ahead : ahead < -1 ? ahead + 1 : 0;
  counted += moved;
  reading.travel += labs(moved);
  return reading;
}

}  // namespace encoder

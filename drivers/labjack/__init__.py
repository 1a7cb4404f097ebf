"""A LabJack T7's stream."""

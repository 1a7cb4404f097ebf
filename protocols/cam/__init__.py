"""What only the cam stand's protocols have: loading the roller, and the arm's finite travel."""

TRAVEL_LEFT, HOMED = "travel_left", "homed"
"""These are the names of the controller's derived values."""
USABLE_TRAVEL = 0.9
"""Nothing measures the arm's angle, so the estimate may use only this share of its travel."""

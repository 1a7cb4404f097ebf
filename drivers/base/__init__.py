"""What instruments and profiles have in common, whatever they speak."""

"""What instruments and profiles have in common, whatever their protocol."""

"""Ports, and one request at a time on a shared line."""

"""Huanyang HY inverters, whose frames are not Modbus."""

"""Acquisition over LSL and the loop that analyses each bed."""

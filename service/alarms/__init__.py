"""Alarms, after ISA-18.2: what is wrong now, who has seen it, and who is told."""

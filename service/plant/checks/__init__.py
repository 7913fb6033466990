"""Faults that lie between keys: each would give a wrong answer, or none."""

"""Feeds the rules from the store."""

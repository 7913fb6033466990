"""Polling every device on time, and getting each reading into the store."""

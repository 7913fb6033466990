"""The configuration: what the plant has, and which rules it is under."""

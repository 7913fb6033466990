"""A simulated plant, a broker and the real daemon in one process, with a commentary for a newcomer."""

"""The long-running process: what runs in it, and how it answers to systemd."""

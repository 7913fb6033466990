"""The pressledger daemon and its commands."""

"""Profiles: one TOML file a device model, which fills in a device's keys and points."""

from pressledger.drivers.profiles.profile import Profile, apply_profile, find_profile, profile_names

__all__ = ["Profile", "apply_profile", "find_profile", "profile_names"]

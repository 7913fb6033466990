"""40 CFR 63 Subpart KK: printing and publishing."""

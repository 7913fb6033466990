"""What can be wrong. Each condition is a small function that yields findings."""

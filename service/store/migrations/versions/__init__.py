"""One file a format, numbered as schema.VERSION is. A released one never changes."""

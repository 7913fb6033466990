"""What `init` writes: links to the files in config/, so that they ship."""

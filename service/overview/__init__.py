"""The plant at a glance: what `status`, `watch` and the page all show."""

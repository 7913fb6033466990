"""The page, the JSON API, /metrics and /healthz, served by the daemon."""

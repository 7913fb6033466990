"""The record: readings, entries and the journal, in SQLite under one hash chain."""

from pressledger.service.store.store import Store

__all__ = ["Store"]

"""One run at a time, event by event."""

"""Self-contained HTML pages. Every text that goes into one is escaped."""

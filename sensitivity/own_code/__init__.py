"""An analyst's own Python: loading it, reading its signature, and knowing it again. No torch."""

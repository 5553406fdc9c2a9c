"""The report that each analysis leaves: a page that needs no network."""

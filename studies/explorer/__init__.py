"""The explorer: a Dash page on loopback."""

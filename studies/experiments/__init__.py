"""A study's saved runs, which the analyses share."""

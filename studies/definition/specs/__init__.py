"""The kinds of model that a study may hold: compartmental, a function, or external."""

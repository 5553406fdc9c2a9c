"""A saved experiment over its life: resumed, run, exchanged, tabulated and checked."""

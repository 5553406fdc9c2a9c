"""Experiments, surrogates, level sets and indices, for any function from tensors to a tensor."""

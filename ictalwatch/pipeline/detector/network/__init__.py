"""The scorer of model format 3: causal convolutional networks, shared by all derivations.

It runs without a training framework. `ictalwatch.training.network` holds the same sums in JAX.
"""

"""The fast engine: whales as rows of arrays, stepped by compiled kernels."""

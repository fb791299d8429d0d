"""Questions that take more than one solve: checks, simulations, advice, batches."""

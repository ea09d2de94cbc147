"""Semi-infinite optimisation. It knows nothing of loops or circuits."""

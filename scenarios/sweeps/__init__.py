"""Many runs: cells times seeds, on one machine or a cluster, saved as they finish."""

"""The compiled loops behind the built-in rules' kernels."""

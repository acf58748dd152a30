"""From a scenario file to a plan that a clock can run."""

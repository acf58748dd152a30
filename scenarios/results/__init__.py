"""From a run's recorded arrays to tables, and from tables to a folder and back."""

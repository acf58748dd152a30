"""The replication of Pangallo, Nadal and Vignes (2019): experiments, claims, figures and report."""

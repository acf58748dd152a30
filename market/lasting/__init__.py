"""Books of single units that last from request to request: real ones, or compiled arrays."""

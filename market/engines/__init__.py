"""Many books of single units, matched by compiled code. They do what real books would.

`RoundEngine` clears a round in each book at a time. `ArrayBooks` last from request to request.
"""

"""Figures for print. They use no pyplot, so they need no display and share no state."""

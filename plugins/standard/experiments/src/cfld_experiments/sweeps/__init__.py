"""One market across the values of its settings, and the ways to show the answers."""

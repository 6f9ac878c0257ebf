"""What many run records come to, as figures, tables and charts."""

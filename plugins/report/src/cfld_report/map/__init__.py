"""The map: a `scene` of plain geometry, drawn as a `picture` or made `interactive`."""

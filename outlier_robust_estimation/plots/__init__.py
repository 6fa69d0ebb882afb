"""Pictures of results. Only the functions that write a PNG import matplotlib."""

"""What goes out for each scan. Read `outcome.py` first."""

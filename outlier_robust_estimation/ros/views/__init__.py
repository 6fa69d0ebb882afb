"""What RViz shows, and where its camera looks."""

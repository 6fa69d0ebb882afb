"""What scans in space and in the plane share: thinning, neighbours, and settling near a guess."""

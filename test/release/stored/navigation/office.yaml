image: office.pgm
resolution: 0.05
origin: [-3.525, -2.525, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196

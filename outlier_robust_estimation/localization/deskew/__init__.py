"""Undoing the motion within a scan. Read `deskewer.py` first.

- `reading.py`: the ways in which a scan's times may be meant, and how well each has fitted.
- `stamp.py`: where in its sweep a scan is stamped.
- `trial.py`: one scan laid on the map under each reading. `sample.py` lays it, `schedule.py` says
  when, and `words.py` tells the log.
- `path.py`: the odometry through a sweep. `pace.py` has the motion that the last poses show.
- `smear.py`: what the covariance allows for a motion that is not undone.
"""

"""Every number that the track's decisions rest on, by decision.

Those for the plane were set on six real drives, as `make bench-drives` says. Shares are of a
scan's points, after it has been thinned to one a voxel.
"""

import math

# --- How far the odometry is trusted at best. These are standard deviations. ---

# Stamps and mounts are a little off even when the robot stands.
JITTER_METRES, JITTER_RADIANS = 0.03, 0.02
# As shares of the way and of the turn, and in radians a metre. Old wheeled bases need this much.
DRIFT, TURN_DRIFT, VEER = 0.1, 0.15, 0.06
# Where two scans disagree, the odometry may be off by this share, of up to a metre and a radian,
# since wheels spin, or are counted forwards in reverse.
SLIP = 0.7
# Without odometry, in metres or radians a second: how far a robot may stray from its last pace.
STRAYING = 0.7
# A pace is kept up for so many times the time over which it was seen.
PACE_KEPT = 3.0
# With fewer hits than this, the map alone may let the pose slide, so each scan is also matched to
# the last key scan.
WELL_HELD = 0.6

# --- What the scans show of the odometry ---

# In metres and radians: the two are compared over stretches of this length, and so many are kept.
STRETCH, STRETCHES = (0.25, 0.2), 40
# The next three are in metres and radians. The poses at a run's ends may be off by this much.
POSE_NOISE = 0.15, 0.1
# What counts as recent.
RECENT = 1.5, 1.0
# A robot that is seen to sway so far, or to turn so far, does not stand.
SWAY = 0.15, 0.1
# A smaller share of error is not named. A laser's late stamp feigns some error in the turns.
NAMED_IN_THE_WAY, NAMED_IN_THE_TURNS = 0.07, 0.15
# Odometry is of no use while it has recently missed by this share.
USELESS = 0.45
# In metres or radians: odometry that has changed by less stands still.
STILL = 0.01
# In metres: it carries a pose until its measured error comes to this, which keeps it under one.
# Where it has a fault, the measurement is less to be relied on too.
MOST_ODOMETRY_ERROR, MOST_ERROR_IF_FAULTY = 0.8, 0.5
# In metres: the last pace stands in for a jump, and may be off by this much.
BRIDGE_ERROR = 0.04

# --- Which scans count, and how much ---

# Scans that lie closer together show the same things, with the same errors.
KEY_METRES, KEY_RADIANS = 0.5, 0.5
# Some 6 m: long enough to leave a room, and short enough to forget an unmapped start.
KEY_SCANS = 12
# In metres and radians: a scan that corrects the odometry by more becomes the key scan.
SLIPPED = 0.15, 0.06
# A key scan weighs 1 for so many points, up to the second. A hall's scan is not ten corridors'.
POINTS_A_WEIGHT, HEAVIEST = 100, 2.0
# Only its new points count, and this share of the others for each metre, as they are seen afresh.
PARALLAX = 0.5

# --- What a point says of a place, where a hit says 1 ---

# People and new furniture make short beams at the right place too, so one costs little. It costs
# more against a believed place, where no hit makes up for it, and so does a repeated blocked one.
SHORT_IN_SUPPORT, MISSED_IN_OBJECTION = 0.3, 0.6
# Walls seldom go. A piece of wall counts once, however many beams cross it, so it costs much.
BLOCKED = 4.0
# Beside another place, an unknown cell is worth about what a look-alike gets by chance.
UNKNOWN = 0.5
# A place with a larger share of those has left the map. It would tie with every other for ever.
MOST_UNKNOWN = 0.55

# --- When the map is searched, and what is listed ---

# A track that fits needs no search. One in so many seconds keeps `confirmed_age` meaningful.
CONFIRM_SECONDS = 5.0
# A lost robot that stands waits so many seconds for its next search, and twice as long each time.
FIRST_PATIENCE, LONGEST_PATIENCE = 0.25, 10.0
# Two scans that disagree on less show the same view, and it waits so many times as long.
CHANGED, SAME_VIEW_PATIENCE = 0.06, 3
# In metres and radians since its key scan: a robot that has moved less stands. One that has moved
# more will soon have its next key scan, unless so many seconds pass without it.
STANDING, STOPPED_SECONDS = 0.1, 3.0
# Faster than any laser. It turns scans into seconds where their stamps stand still.
MOST_SCANS_A_SECOND = 50
# For speed: while the search by the floor plan finds nothing, one failed search in so many gets it.
FLOOR_PLAN_PERIOD = 3
# A list goes this far below the best gain, and no lower than the second, where time runs away.
LIST_MARGIN, LEAST_LISTED = 0.12, 0.6
# A search that only confirms the track gives up at this gain, to spare the processor.
LEAST_CONFIRMED = 0.75
# For speed. A scan that fits in more places says too little to start a track.
LIST_LENGTH, MOST_PLACES = 24, 32
# In voxels and degrees: how far off a listed pose may be, as a standard deviation.
LISTED_DEVIATION = 2.5, 4.0
# Likewise: one that is this near to a known place would settle on it, and is not followed anew.
KNOWN_PLACE = 2.0, 4.0
# Likewise: places this near are one answer. It is about the vicinity that a listed pose stands for.
SAME_PLACE = 7.0, 15.0

# --- When a place starts the track. Support and leads are weighted means over the key scans. ---

# With less support the robot is lost. The true place had this much in the most changed maps.
LEAST_SUPPORT = 0.15
# Against one corner, which fits by chance: the support times the weight, or 60 points on walls.
LEAST_TOTAL = 0.6
# The lead over every other place must reach the first, plus the second over the weight's root.
# The second is for noise, which driving averages out, and the first for changes, which it does not.
LASTING_LEAD, LEAD = 0.06, 0.22
# On the last key scans alone it must be so many times that, since it gets a try at each of them.
LATE_LEAD = 1.4
# The weighted gain by which it must beat the bound on the paths that no search has listed.
LEAD_OVER_UNLISTED = 0.03
# Or else it needs this lead, after so many searches and this weight.
WIDE_LEAD, MANY_SEARCHES, MUCH_WEIGHT = 0.25, 4, 3.5
# Even then its mean gain, with its unknown cells, may be only so far under the bound, which is
# about that loose. A look-alike of an unmapped room has led widely, but was farther under it.
UNDER_THE_BOUND = 0.08

# --- When a guess is believed ---

# Its hits must outweigh the objection, and reach this share, or nothing would have been checked.
GUESS_LEAST_HITS = 0.1
# Its standard deviations are held within these. The least covers an arrow drawn by hand, and the
# most keeps the guess from settling in the next room.
GUESS_LEAST_METRES, GUESS_MOST_METRES = 0.3, 1.0
GUESS_LEAST_RADIANS, GUESS_MOST_RADIANS = 0.2, 0.5
# In the plane it is also tried with this share of them, and stays there if that is less opposed.
GUESS_NARROWED = 0.25
# In space a scan settles from a smaller turn than that, so each of these is tried.
GUESS_TURNS = tuple(map(math.radians, (0, -12, 12, -24, 24)))

# --- When a scan goes on from the last one ---

# No true place had more than this, even in a crowd.
MOST_BLOCKED, MOST_SHORT = 0.35, 0.8
# The surprise is the share on which two scans disagree, plus the new points that miss the map.
# A robot that drives stays under the first, plus the second if the scans are a metre or a radian
# apart, plus so many times the usual surprise. Being carried between two corridors makes 0.2.
SURPRISE, SURPRISE_OF_A_STRIDE, TIMES_USUAL = 0.08, 0.3, 2.0
# In place of the first two after a break, or one of the many later scans would pass by chance.
# For the same reason, one that lies over so many metres and radians away does not pass at all.
SURPRISE_AFTER_A_BREAK, STRIDE_AFTER_A_BREAK = 0.04, 0.4
# People raise the usual surprise, so it is a mean over so many scans, which begins at the first.
FIRST_USUAL_SURPRISE, SURPRISE_MEMORY = 0.1, 10
# A scan that stops holding a corridor's length may see through so many more points of the map,
# and of the last scan. With more, the robot was pushed, and the door frame that held it has moved.
PUSHED_POINTS = 2.5
# With no track to match them by, scans that disagree on more are not of one drive.
JUMPED = 0.45
# In space, a scan that fails the strict check may lose this much from the last one. It may lose
# more if it still holds the second share of that one, as when a door opens on an unmapped hall.
SUDDEN_IN_SPACE, KEPT_IN_SPACE = 0.15, 0.85
# In voxels and degrees: in space it must settle within these, and three standard deviations.
EXPECTED_IN_SPACE = 3.0, 4.0

# --- When a track gives a pose ---

# In metres: with at least the first share of hits, as in a corridor, its standard deviation may
# reach the second. Off the map it stops at the third, so that an error of a metre stays unlikely.
ON_THE_MAP, WIDEST, WIDEST_OFF_MAP = 0.3, 3.0, 0.35

# --- When a track is given up, or resumed ---

# Without odometry, a pause in the scans that outlasts `coast_limit` and these seconds ends it.
LONGEST_SCAN_PERIOD = 1.0
# A clear leader takes it if the objection to the track is this much larger. That is 7% of the
# points blocked, or nearly half of them short. New furniture, or one open door, comes to less.
DOUBT = 0.28
# With no rival it goes if the objection exceeds the hits by this, on average over so many key
# scans. True places came to a third, where doors were open that the map has closed.
REFUTING, CONTRADICTING_SCANS = 0.5, 3
# In a changed place beams pass through cars that have left. They raise doubt, but refute nothing.
MOST_BLOCKED_IF_CHANGED = 0.05
# After a break it goes on if the objection has grown by no more than the first, which is noise; or
# by the second, as when people have stepped close, if it is still the best place.
WORSE, WORSE_IF_BEST = 0.02, 0.2
# In radians: a place beside it may go on in its stead if it is turned by no more.
TURN_BESIDE = 0.1
# Places whose support differs by less are equally good.
TIE = 0.07
# While it is off the map, the robot is not found at a place that is more deviations away.
DEVIATIONS_OFF_MAP = 4.0

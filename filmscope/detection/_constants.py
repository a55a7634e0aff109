"""The survey's tuned constants. A share of the contrast is a share of the interface's step in grey level.

Rows are those of a strip: the frame's own, unless the edge is so soft that they were binned.
"""

# The frames that are surveyed.
FRAMES = 24  # enough for a median in each column, and for most columns to see a wave
MORE_FRAMES = 128  # a thin film's level, and what lies behind a mark, are learned from rare moments
GLANCE_FRAMES = 8  # enough to tell what moves from what does not
SURVEY_BYTES = 80_000_000  # at 16 bits: fewer of very large frames are taken, so that a worker stays within 500 MB

# What moves?
STATIONS = 64  # places along the wall at which the boundary is sought: finer than any large wave
STATION_PX = (4, 16)  # their least and greatest spacing: enough columns to average, and no steep front missed
SCALES_ROWS = (2, 6, 18)  # a boundary between regions is a step at each of these scales; a line or a shading is not
SLOPE_COST = 0.3  # of a path with a slope of 1, as a share of what a full edge gains: waves pass, and jumps do not
STILL_WEIGHT = 0.15  # of an edge that is in every frame: a film at rest is found only where nothing moves
SHOWN = 0.3  # share of the contrast from which a path lies on an edge, and a frame is lit
STIRRING_ROWS = 0.3  # a boundary that changes its shape by this much is as likely to be a surface as not

# Which way is the liquid?
RIVAL = 0.6  # a reading with this share of the best one's weight is about as good, and is reported

# Where is the wall?
WALL_STEP = 0.2  # share of the contrast by which the liquid's level must change there; less is a stain or a shadow
WALL_BEND = 0.04  # of its length: an edge that a lens would have to bend more is no wall
WALL_ROUGHNESS_ROWS = 1.5  # an edge that strays further from a gentle curve is no wall
WALL_SHARE = 0.2  # of its length, that must show
FEW_BUBBLES = 0.05  # share of a tube's length: with less, its far wall cannot be told from a surface at rest
TRACKED_COLUMNS = 64  # they give a frame's wall to an eighth of one column's noise
LEAST_SHAKE_ROWS = 0.03  # less is not worth the noise that following it adds
KNOCK_ROWS = 0.25  # a steady wall that has moved by more is followed in that frame
CLEARANCE_BLURS = 2.3  # a picture that ends so far beyond an edge moves it by 0.01 blurs; at 1 blur, by 0.25

# How is the picture formed?
BLUR_ROWS = (0.4, 6.0)  # the range that the filters are made for
BINNED_BLUR_ROWS = 3.5  # the rows of a softer edge are binned: three neighbouring responses no longer show its peak
WANTED_SNR = 14.0  # contrast over noise; under it, columns are smoothed along the wall
MOST_SMOOTHING_PX = 4.0  # more would flatten ripples
EDGE_SHARE = 0.15  # of a column's contrast: anything fainter is not an edge
EDGE_SIGMAS = 4.0  # nor is anything within this many times the noise
LOPSIDED_BLURS = 0.04  # an edge whose two filters usually differ by more has a second edge in it
U_LEVEL = 0.01  # relative: the liquid's level, however many frames show it, for the dye is not quite even
U_CLIPPED_BLURS = 0.55  # where every edge is saturated: its foot hardly tells a light 1.5 times too strong from 3 times
ENCODED_GAMMA = 1.6  # edges that need this exponent to be symmetric are video's (2.2); linear frames give up to 1.3
U_GAMMA = 0.05  # relative: the curves of sRGB and BT.709 depart so much from a pure power
MARK_SHARE = 0.08  # of the contrast: a fainter mark moves an edge by less than its noise
U_MARK_ROWS = 0.15  # for what is left of a mark that was taken out
BAND = 1.4  # thicknesses from the wall that a round pipe's reflection reaches: 4/3 for a smooth film

# Does that explain the frames?
LEAST_SHOWN = 0.25  # share of the samples that must show the interface: bubbles in a tube fill half of it
MOST_BROKEN = 0.25  # share of a boundary that may be kinks; a path through glints or noise has far more
MOST_CLUTTER = 0.3  # share of the contrast that is usual for other edges in the gas; more, and it is no gas
MOST_MOTTLE = 0.2  # share of the contrast, on both sides: films show up to 0.1, and smooth noise from 0.25

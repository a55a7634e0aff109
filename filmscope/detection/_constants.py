"""The survey's tuned constants. A share of the contrast is a share of the interface's step in grey level.

Rows are those of a strip: the frame's own, unless the edge is so soft that they were binned.
"""

# What every step means by rare, usual and significant.
RARE = 0.01  # share of the samples: so few tell nothing of the rest
SELDOM = 0.1  # share of the samples: under it, a thing is an exception
OFTEN = 0.2  # share of the samples from which a fault is worth a warning, or a model of its own
MOSTLY = 0.85  # share of the samples from which a thing is the rule
SAME = 1.2  # times: two estimates of a noise or a blur that differ by less are the same
SIGMAS = 4.0  # times the noise: chance passes it once in some tens of thousands of samples
TAIL = 3.5  # deviations, beyond which a Gaussian blur or noise has nothing that matters
LEEWAY = 0.7  # share of a safe margin that single samples are held to, or noise would pick those that just meet it
LEAST_SAMPLES = 30  # for a median that is good to a quarter of their scatter
LEAST_FOR_A_FIT = 150  # samples, for a curve or for a ratio of two deviations
SAMPLES = 500  # give a median to 6 % of their scatter, and a variance to 6 %
MANY_SAMPLES = 2000  # for what is small beside its scatter: more would only take time

# The frames that are surveyed.
FRAMES = 24  # enough for a median in each column, and for most columns to see a wave
MORE_FRAMES = 128  # a thin film's level, and what lies behind a mark, are learned from rare moments
TALLER = 1.15  # times the tallest wave in them: the band of rows that other frames are measured in
LOW_FRAMES = 0.25  # of them: the rows that hold the film in so many are read first, and higher rows on demand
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

# Which way is the liquid? One boundary has two readings: dark liquid below it, or bright liquid above.
RIVAL = 0.6  # a reading with this share of the best one's weight is about as good, and is reported
GRAVITY_ODDS = {"bottom": 1.0, "left": 0.8, "right": 0.8, "top": 0.7}  # liquid mostly lies below
WALL_ODDS = 3.0  # more, where the liquid ends at an edge as strong as the interface; twice that if it is shallow
BLACK_GAS = 0.25  # of the liquid's level: gas that is brighter makes a glow less likely
GLOWING_ODDS = 0.45  # against a silhouette, which often hides its wall, as a glowing film seldom does

# Where is the wall?
WALL_STEP = 0.2  # share of the contrast by which the liquid's level must change there; less is a stain or a shadow
WALL_STIFFNESS = 4  # times SLOPE_COST, for a path along a wall, which has no waves
WALL_BEND = 0.04  # of its length: an edge that a lens would have to bend more is no wall
LEAST_BEND_PX = 0.04  # along half the wall or more: a stain at one end is no reason to bend
WALL_ROUGHNESS_ROWS = 1.5  # an edge that strays further from a gentle curve is no wall
WALL_SHARE = 0.2  # of its length, that must show
WALL_MOSTLY_FOUND = 0.55  # of its length: with less, much of the wall is a guess, and the user is told
SPAN_A_TERM = 0.18  # of its length, for each term of a curve: a supple one is wild beyond its last point
WALL_SHOWN_PX = 24  # of a frame's wall: a shorter edge may be the underside of a droplet
NEAR_ROWS = 8  # a wall that is farther from the given one is another edge, and that one a datum
ROUND_PX = 0.5  # a ring's radius that varies by more shows an oblique view, and not noise
ROUND_SHARE = 0.005  # of the radius: the same for a large ring, which any lens distorts so much
RAY_REACH = 1.3  # radii: the first circle that is found may be the film's surface, with the wall beyond it
FEW_BUBBLES = 0.05  # share of a tube's length: with less, its far wall cannot be told from a surface at rest
TRACKED_COLUMNS = 64  # they give a frame's wall to an eighth of one column's noise
LEAST_SHAKE_ROWS = 0.03  # less is not worth the noise that following it adds
KNOCK_ROWS = 0.25  # a steady wall that has moved by more is followed in that frame
PUSH_BLURS = 0.4  # by which a thin film's interface usually moves the wall's edge
LEAST_RIPPLE_ROWS = 0.1  # of a thin film's centroid: with less, its ripples do not show where the wall is
CLEARANCE_BLURS = 2.3  # a picture that ends so far beyond an edge moves it by 0.01 blurs; at 1 blur, by 0.25

# How is the picture formed?
BLUR_ROWS = (0.4, 6.0)  # the range that the filters are made for
SHARPEST_ROWS = 0.8  # an edge that looks sharper is undersampled, or is a narrow line
WIDE_BLURS = 1.5  # the filter that places an edge: its noise is then within a third of the Cramér-Rao bound
NARROW_BLURS = 0.85  # the filter that checks it, and feels a second edge far less
FILTER_REACH = 2.6  # deviations of the wide filter: longer taps change a position by less than its noise
SETTLED = 0.05  # relative: a blur that changes by less is not worth new filters
OTHER_FOCUS = 1.4  # times: a wall's blur that differs so much from the interface's says nothing of it
SHARPENED = 1.35  # times: the two edges of a thin film make each other look so much sharper
BINNED_BLUR_ROWS = 3.5  # the rows of a softer edge are binned: three neighbouring responses no longer show its peak
SOFTER = 0.3  # share of the boundary that may be softer still, as fronts that smear are
WANTED_SNR = 14.0  # contrast over noise; under it, columns are smoothed along the wall
MOST_SMOOTHING_PX = 4.0  # more would flatten ripples
EDGE_SHARE = 0.15  # of a column's contrast: anything fainter is not an edge
LOPSIDED_BLURS = 0.04  # an edge whose two filters usually differ by more has a second edge in it
LOPSIDED_ROWS = 0.1  # from which that second edge is strong enough to widen the first, as a reflection is
BIAS_OVER_SKEW = 1.5  # times: a faint second edge moves the first by this, over what the two filters differ by
LINE_BIAS_OVER_SKEW = 3.5  # times: the same for the two edges of a narrow dark line
LEVEL_SLOPE = 0.1  # rows a column: such a slope widens an edge by half a per cent
MOST_REDNESS = 2.5  # times white noise: gas that varies more from row to row is textured, and not noisy
GOOD_FIT = 0.012  # of an edge's range: with a larger root mean square misfit, it is not two blurred steps
LEAST_U_SHAPE_ROWS = 0.01  # no lens blurs exactly as a Gaussian does
U_LEVEL = 0.01  # relative: the liquid's level, however many frames show it, for the dye is not quite even
U_UNKNOWN_LEVEL = 0.5  # relative: the same where it is saturated, or no column nearby shows it
FADED = 0.6  # of the usual light: in a dimmer frame, liquid would not pass the kernels' test for it
LEAST_MIRROR = 0.03  # of the film's level: a fainter image in the wall is lost in that level's own noise
LEAST_FLICKER = 0.02  # relative: a light that varies less costs a thin film less than following it would
U_ABSORPTION = 0.3  # relative, of the shift that a dye gives an edge: few rows show how its light falls
NEARLY_WHITE = 0.98  # of the white level: cameras stop short of it, and compression scatters saturated pixels
CLIPPED_BLUR = 1.5  # times: a saturated edge is about so much softer than it looks
U_CLIPPED_BLURS = 0.55  # where every edge is saturated: its foot hardly tells a light 1.5 times too strong from 3 times
ENCODED_GAMMA = 1.6  # edges that need this exponent to be symmetric are video's (2.2); linear frames give up to 1.3
RAISED_BLACK = 0.1  # of the bright level: what 0.6 % of the light is encoded as
U_GAMMA = 0.05  # relative: the curves of sRGB and BT.709 depart so much from a pure power
MARK_SHARE = 0.08  # of the contrast: a fainter mark moves an edge by less than its noise
DIMMEST_MARK = 0.25  # share of the light: a darker mark cannot be taken out without too much noise
MARK_PIXELS = 25  # a smaller mark is not worth clearing every frame for
MARK_SIGMAS = 6.5  # times the noise, which none of a million pixels then passes by chance
MARK_SIGHTINGS = 4  # frames that must show a mark: fewer may be droplets that chance put in one place
U_MARK_ROWS = 0.2  # for what is left of a mark that was taken out, or of one that ends on the wall
BAND = 1.4  # thicknesses from the wall that a round pipe's reflection reaches: 4/3 for a smooth film
GAS = 1.5  # thicknesses from the wall: beyond that reflection, so that there is surely gas
DIP = 0.015  # of the liquid's level: between a film and its mirror image, beyond what noise explains

# Does that explain the frames?
LEAST_SHOWN = 0.25  # share of the samples that must show the interface: bubbles in a tube fill half of it
FEW_FAULTS = 0.004  # share of the samples: so few are not worth following the boundary in every frame
MOST_BROKEN = 0.25  # share of a boundary that may be kinks; a path through glints or noise has far more
MOST_EDGES = 3  # of one sign in a still picture: a surface, and the two faces of a wall
MOST_CLUTTER = 0.3  # share of the contrast that is usual for other edges in the gas; more, and it is no gas
LEAST_BESIDE = 0.4  # share of the rows beside a boundary that must be in view: a wall's edge could fill fewer
MOST_MOTTLE = 0.2  # share of the contrast, on both sides: films show up to 0.1, and smooth noise from 0.25

"""Why a sample is doubtful or missing. The numbers are stored in results, so they never change."""

GOOD = 0
DRY = 1  # no film: the thickness is 0
THIN = 2  # too thin for two edges, so measured by its summed brightness
CROWDED = 3  # a bubble, a droplet or a second edge is within the blur; the uncertainty allows for it
SATURATED = 4  # the sensor clips one side of the edge
STEEP = 5  # beside a step in the interface, such as an overhanging front
WALL_LOST = 6  # the wall shakes, and this frame does not show where it is
MARKED = 7  # behind a scratch, stain or reflection that has been taken out

MISSING = 16  # from here on the thickness is NaN
NO_EDGE = 16
OUT_OF_PICTURE = 17
STRAY = 18  # an edge that does not join the interface on either side
NO_LIGHT = 19  # this column, or this frame, never shows liquid
HIDDEN = 20  # a post, a fixed mark or glare covers the place
UNEXPLAINED = 21  # the frame is unlike those that were surveyed: its wall cannot be found

MEANINGS = {
    GOOD: "good",
    DRY: "dry",
    THIN: "thin",
    CROWDED: "crowded",
    SATURATED: "saturated",
    STEEP: "steep",
    WALL_LOST: "wall_lost",
    MARKED: "marked",
    NO_EDGE: "no_edge",
    OUT_OF_PICTURE: "out_of_picture",
    STRAY: "stray_edge",
    NO_LIGHT: "no_light",
    HIDDEN: "hidden",
    UNEXPLAINED: "unexplained",
}

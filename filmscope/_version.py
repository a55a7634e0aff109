VERSION = "0.1.0"

# Raise it with any change to a trace's numbers: finished recordings are then measured again.
DETECTION_VERSION = 4
# Raise it with any change to the rest of a result's numbers: results are then analysed again from their traces.
ANALYSIS_VERSION = 3

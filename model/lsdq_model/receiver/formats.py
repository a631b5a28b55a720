"""The receiver's number formats and sizes, shared by the twins and the gateware."""

from lsdq_model.formats import CHIRP, Fixed

# A bit after the up-chirp, which is at most √2.
BIT = CHIRP
# The bit plus the residue. The rung stops at ±128, so this never overflows.
UNFOLDED = Fixed(22, 13)
DECIMATED = Fixed(30, 21)
FILTERED = Fixed(32, 23)
WORD = Fixed(24, 23)  # in parts of the full scale
COEFFICIENT = Fixed(24, 24)

# What would alias into the passband is 18.6 dB weaker for each stage.
CIC_STAGES = 6
CIC_WIDTH = 64  # UNFOLDED, and 7 bits of growth in each stage
FIR_FACTOR = 4
FIR_TAPS = 127

# The fold decoder's observer. Each has the range that it needs while in lock, and wraps beyond.
SUM = Fixed(16, 9)
LEVEL = Fixed(16, 13)
SLOPE = Fixed(16, 17)
BEND = Fixed(16, 22)
# Squared quantiser levels. Metrics wrap, and only their differences count.
METRIC = Fixed(16, 2)

# The decoder's trellis is a ring of this many butterflies, each with an even and an odd state.
POSITIONS = 16
STATES = 2 * POSITIONS
# It traces back once in each block of bits, through two blocks, and gives out the older one during the next.
BLOCK = 64
DECODER_DELAY = 3 * BLOCK

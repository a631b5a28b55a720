"""What recovery can resolve. `benchmarks/recovery_accuracy.py` and `recovery_trust.py` measure these spacings."""

# In a wider band, in rad/sample and by order, no test could tell a wrong fold from the signal.
WIDEST_EDGE = {1: 0.055, 2: 0.075, 3: 0.075, 4: 0.075}
# From this λ + H on, a first-order loop works so near full scale that chatter and random bits look alike.
FULL_SWING = 0.85
# Under this λ, the loop's noise can hide a fold that is one sample off.
SMALL_THRESHOLD = 0.2
# From this part of λ on, input noise hides a pulse of one sample: it is under six deviations.
STRONG_NOISE = 1 / 16

# By order, in samples: the closest folds that decode dependably in a narrow band. In a wide one, that and the spacing
# under which the tests can be fooled are so many times the bandwidth.
_NARROW_SPACING = {1: 8, 2: 8, 3: 12, 4: 16}
_DEPENDABLE_SPACING = {1: 3750, 2: 2550, 3: 4800, 4: 8000}
_TESTABLE_SPACING = {1: 2200, 2: 1500, 3: 1700, 4: 1900}


def closest_folds(order: int, bandwidth: float, noise: float = 0.0) -> float:
    """Closer than this, in samples, a wrong decoding can pass every test, so folds are flagged whatever it says.

    `noise` is the white noise's rms as a part of λ. Under 1.4 samples apart, folds leave no trace in the bits.
    """
    return max(1.4, _TESTABLE_SPACING[order] * bandwidth, 3000 * noise**2)


def least_fold_spacing(order: int, bandwidth: float) -> float:
    """The fewest samples between folds at which recovery is dependable, in a band with that edge in cycles/sample."""
    return max(_NARROW_SPACING[order], _DEPENDABLE_SPACING[order] * bandwidth)

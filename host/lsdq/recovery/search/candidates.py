"""Choosing what to decode a frame with. Where the folder so far struggles, a few others are tried on an excerpt."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lsdq.recovery.decode.bank import HOVERING, LOOSE, QUICK, TOLERANT
from lsdq.recovery.folder import scan
from lsdq.recovery.folder.calibrate import calibrate
from lsdq.recovery.folder.response import moments
from lsdq.recovery.limits import FULL_SWING, WIDEST_EDGE
from lsdq.recovery.linear.whitening import rounded
from lsdq.recovery.model import NO_THRESHOLD, Folder
from lsdq.recovery.search.unfolding import Unfolding

EXCERPT = 1 << 15
_SEARCH_WORK = scan.WORK + 2 * EXCERPT
# White noise under the first rms passes for the loop's own. Under the second, the test still hears a slipped fold.
_FAINT_NOISE, _MILD_NOISE = 0.006, 0.035
# Beyond this part of λ, the input is never clear of both thresholds.
_MOST_NOISE = 0.3
# The decoder's own errors add to the noise that is measured, and too high a noise makes it err more.
_OWN_SHARE = 0.87
# Noises this near each other decode alike. No more than so many are tried.
_SAME_NOISE, _MOST_NOISES = 0.2, 4
# More than mild noise is believed only if, once repaired, no more than this share fails.
_UNEXPLAINED = 0.25
# Failures up to this many times what bad luck explains are repaired before any other folder is tried.
_VERY_UNLUCKY = 3
# A rough folder is calibrated up to so many times.
_MOST_ROUNDS = 2
# A mean delay this near a whole sample may be the loop's doing.
_WHOLE_DELAY = 0.25
# Under this edge, in rad/sample, the decoder and the test gain nothing more.
_BAND_SHARES, _NARROWEST_EDGE = (1 / 2, 1 / 4), 0.004


def best_unfolding(first: Unfolding) -> Unfolding:
    """The frame, repaired, under the folder and the band that explain it best. It starts from those of `first`."""
    if not (first.folder.noise or first.fails_beyond(_VERY_UNLUCKY)) and first.folder.is_plain:
        # Another folder might pass these few places by luck, and would then be subtracted from all the rest.
        # The price of a scan is held back, in case they are no accident.
        held = _SEARCH_WORK * (first.budget.left > 1.5 * _SEARCH_WORK)
        first.budget.left -= held
        first.repair()
        first.budget.left += held
        if first.is_clear:
            return first
    best = first
    if not first.struggles and (first.failures or first.folder.noise):
        best = _with_noise(first)
    # A noise that is new may only be standing in for a fault of the folder, and so may failures that outlast a repair.
    suspect = (best.folder.noise and not first.folder.noise) or (first.is_repaired and len(first.failures) > 3)
    if (first.struggles or suspect) and first.budget.left:
        best, winner = first, (excerpt := first.excerpt(EXCERPT))
        for candidate in _candidates(excerpt):
            winner = min(winner, candidate, key=lambda each: _rank(each, each is excerpt))
            if not (first.budget.left and (winner.struggles or winner.folder.noise)):
                break
        if excerpt is first:
            best = winner
        elif winner is not excerpt:
            if winner.design in (TOLERANT, LOOSE):
                whole = _from_rough_folds(first, winner.folder)
            else:
                whole = Unfolding(first.frame, winner.folder, winner.parameters, first.budget, winner.design)
            best = min(first, whole, key=lambda each: _rank(each, each is first))
    if best is first and not (best.is_clear or best.folder.is_plain) and best.budget.left:
        # The table of rungs may fall short of this frame's.
        best = _improved(best)
    if best is not first and not best.fails_beyond(_VERY_UNLUCKY):
        # A search that has succeeded must not leave the last few failures without a repair.
        best.budget.refill()
    # Under strong noise, `chatter` corrects the folds, and does it better.
    if not (best.folder.is_strongly_noisy or best.is_repaired):
        best.repair()
    return best


def _rank(unfolding: Unfolding, incumbent: bool) -> tuple[int, float, int]:
    """A newcomer must leave a third of the failures. Noise makes the test lenient, so the quieter of two is better."""
    # Faults that do not halve the noise are not believed.
    noise = unfolding.folder.noise * (1 if unfolding.folder.is_plain else 1.9)
    # A folder whose few failures a repair should clear must not lose to a noise that merely excuses them.
    fails = unfolding.fails_beyond(1 if incumbent or noise else _VERY_UNLUCKY)
    return unfolding.failed * fails * (1 if incumbent else 3), noise, unfolding.failed


def _candidates(first: Unfolding) -> Iterator[Unfolding]:
    parameters = first.parameters
    calibrated = first
    if first.budget.left >= scan.WORK:
        yield (calibrated := _from_rough_folds(first, _scanned(first)))
    yield _with_noise(first)
    if calibrated is not first and not calibrated.folder.is_plain:
        yield _with_noise(calibrated)

    # Tones and recordings seldom fill their band. A narrower one decodes better, and is a stricter test too, so it can
    # vouch for folds that are too dense for the whole band.
    for share in _BAND_SHARES:
        if share * parameters.edge > _NARROWEST_EDGE:
            yield first.under(first.folder, parameters=replace(parameters, bandwidth=share * parameters.bandwidth))
    if first.failed > 0.9 * len(first.rail) and first.folder.trip < FULL_SWING:
        # On a threshold throughout, the rail has no quiet place that would show the noise.
        hovering = first.under(replace(first.folder, noise=HOVERING.noise), HOVERING)
        if not hovering.struggles and np.ptp(hovering.folds.counts(0)) == 1:
            yield hovering


def _scanned(first: Unfolding) -> Folder:
    """The middle of the failures is likelier than their start to be typical of them."""
    parameters, rail = first.parameters, first.frame.rail
    failing = np.concatenate([np.arange(*span, 8) for span in first.failures or [(0, len(rail))]])
    start = max(0, min(int(np.median(failing)) - scan.LENGTH // 2, len(rail) - scan.LENGTH))
    first.budget.spend(scan.WORK)
    return scan.scan(rail[start : start + scan.LENGTH], parameters.order, parameters.edge, parameters.folder)


def _from_rough_folds(first: Unfolding, guess: Folder) -> Unfolding:
    best = _improved(first.under(guess, TOLERANT))
    if best.fails_beyond(_VERY_UNLUCKY) or best.lost:
        best = min(best, _improved(first.under(guess, LOOSE)), key=lambda each: each.failed)
    return best


def _improved(best: Unfolding) -> Unfolding:
    """Better folds give a better folder, and that better folds, for as long as much less fails each time."""
    for _ in range(_MOST_ROUNDS):
        failed, best = best.failed, min(_calibrated(best), best, key=lambda each: each.failed)
        if not (best.struggles and best.failed < 0.8 * failed and best.budget.left):
            break
    return best


def _calibrated(rough: Unfolding) -> Unfolding:
    """Under the folder that these folds show. It decodes afresh, and the folds stay only if that is worse."""
    frame, parameters = rough.frame, rough.parameters
    rough.mend_start()
    # Once the envelope has been lost, the count no longer says which rung is which.
    counted = min([len(frame.rail), *(start for start, _ in rough.lost if start > frame.settled + scan.LENGTH)])
    fit = calibrate(frame.rail[:counted], rough.folds, frame.count, parameters.order, parameters.edge, rough.folder)
    fitted = Unfolding(frame, fit.folder, parameters, rough.budget, TOLERANT, rough)
    if rough.budget.spend(len(frame.rail)):
        decoder = fitted.decoder(QUICK)
        span = frame.settled or decoder.filter.settling, len(frame.rail)
        fitted.retry(decoder, span, backward=False)
    delay = moments(fitted.folder.response)[0]
    if fitted.folder.settles_at_once or abs(delay - round(delay)) > _WHOLE_DELAY:
        return fitted
    # Among dense folds, luck can favour a response that only stands in for a sharp fold, a whole sample later.
    guess = Folder.ideal(parameters.threshold or fitted.folder.threshold, fitted.folder.hysteresis)
    folds = fitted.folds.shifted(round(delay)).between(1, len(frame.rail))
    sharp = calibrate(frame.rail, folds, frame.count, parameters.order, parameters.edge, guess).folder
    return rough.under(sharp, QUICK if sharp.is_plain else TOLERANT) if sharp.settles_at_once else fitted


def _with_noise(best: Unfolding) -> Unfolding:
    """Decode with the noise that is left, until that is a noise that has been tried."""
    trial, tried = best, [best.folder.noise]
    for _ in range(_MOST_NOISES + 1):
        noise = _OWN_SHARE * trial.test.noise(trial.residue(trial.folds))
        if not best.folder.noise and noise < min(trial.folder.noise / 3, _MILD_NOISE):
            # That noise was only the first decoding's errors, and would excuse others.
            break
        # A decoding that has gone astray leaves more than any noise would, so a middling one is tried after it.
        most = _MOST_NOISE * min(1.0, best.folder.threshold)
        noise = most / 2 if noise > most else noise * (noise > _FAINT_NOISE)
        confirmed = math.isclose(noise, trial.folder.noise, rel_tol=_SAME_NOISE)
        if trial is not best and _is_believed(trial, best, confirmed=confirmed):
            best = trial
        needless = noise > best.folder.noise and not best.failures
        if needless or not best.budget.left or any(math.isclose(noise, old, rel_tol=_SAME_NOISE) for old in tried):
            break
        tried.append(rounded(noise, math.sqrt(2)))
        trial = best.under(replace(best.folder, noise=tried[-1]))
    return best


def _is_believed(trial: Unfolding, best: Unfolding, *, confirmed: bool) -> bool:
    """`confirmed` says that the trial leaves the noise that it assumed."""
    if trial.folder.noise < best.folder.noise:
        return not trial.struggles or trial.failed < 2 * best.failed or best.folder.noise > _MILD_NOISE
    if trial.folder.noise > _MILD_NOISE:
        # Dense folds that were never found look like a strong noise too, and in a wide band no test can tell.
        # So do all folds while λ is not known.
        testable = (
            best.parameters.edge < WIDEST_EDGE[best.parameters.order] / 2 and best.folder.threshold != NO_THRESHOLD
        )
        # With a slow folder as well, such a noise could explain anything.
        testable &= best.folder.is_plain or not trial.folder.is_strongly_noisy
        if not (testable and confirmed and trial.failed <= best.failed / 2):
            return False
        trial.repair()
        # Nor can it in a narrow one, but at their turning points, which then fail in what seems to be a silence.
        silent = trial.struggles and not len(trial.folds.outside(trial.failures).at)
        return trial.failed <= _UNEXPLAINED * len(best.rail) and not silent
    # Without chatter, a noise would only excuse the folder's small faults.
    needed = bool(best.lost) or len(trial.folds.at) > 1.1 * len(best.folds.at)
    return best.failed > len(best.rail) / 2 or (needed and not trial.struggles and trial.failed <= best.failed)

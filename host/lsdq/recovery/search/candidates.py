"""Choosing the folder to decode with. A candidate is calibrated from the bits, and kept if less fails the test.

Noise makes both the decoder and the test lenient, and can pass for a folder's faults. So the faults come first,
unless the folds chatter, and the noise is plain between them too.
"""

import math
from dataclasses import replace

import numpy as np

from lsdq.recovery.decode.bank import HOVERING, TOLERANT
from lsdq.recovery.folder.calibrate import calibrate, steep_edges
from lsdq.recovery.limits import FULL_SWING, WIDEST_EDGE
from lsdq.recovery.linear.whitening import rounded
from lsdq.recovery.model import Folder, Folds
from lsdq.recovery.output import lowpass
from lsdq.recovery.output.coarse import CoarseRail
from lsdq.recovery.search.unfolding import Unfolding

# White noise under the first rms passes for the loop's own. Under the second, the test still hears a slipped fold.
_FAINT_NOISE, _MILD_NOISE = 0.006, 0.035
# Beyond this part of λ, the input is never clear of both thresholds.
_MOST_NOISE = 0.3
# The decoder's own errors add to the noise that is measured, and too high a noise makes it err more.
_OWN_SHARE = 0.87
# Noises this near each other decode alike.
_SAME_NOISE = 0.2
# More than mild noise is believed only if, once repaired, no more than this share of the frame fails.
_UNEXPLAINED = 0.25
# A folder's faults can pass for a noise of up to this rms, so with more there is no need to look for them.
_PLAIN_NOISE = 0.014
# Under this edge, in rad/sample, the decoder and the test gain nothing more.
_BAND_SHARES, _NARROWEST_EDGE = (1 / 2, 1 / 4), 0.004
# Calibrating stops after so many rounds, or once the thresholds are known this well.
_MOST_ROUNDS, _TIGHT = 4, 0.02


def best_unfolding(first: Unfolding) -> Unfolding:
    """The frame, repaired, under the band and the folder that explain it best. It starts from those of `first`."""
    doubted, failed = first.struggles, first.failed
    best = _with_best_folder(first)
    rough = not (best.folder.is_plain or best.is_clear)
    best.repair()
    if doubted or rough or best is not first:
        best = _with_refined_levels(best, rough=rough)
    # Tones and recordings seldom fill their band. A narrower one decodes better, and is a stricter test too, so it can
    # vouch for folds that are too dense for the whole band.
    for share in _BAND_SHARES:
        if (doubted or not best.is_clear) and best.folder.is_plain and share * first.parameters.edge > _NARROWEST_EDGE:
            parameters = replace(first.parameters, bandwidth=share * first.parameters.bandwidth)
            narrow = Unfolding(first.frame, first.folder, parameters)
            if narrow.failed <= failed / 2:
                struggled = narrow.struggles
                narrow.repair()
                if narrow.failed <= best.failed:
                    best, doubted = narrow, struggled
    return best


def _with_best_folder(first: Unfolding) -> Unfolding:
    if not first.struggles:
        return _with_noise(first) if first.failures or first.folder.noise else first
    noisy = _with_noise(first)
    chatters = np.count_nonzero(np.diff(noisy.folds.step)) > len(noisy.folds.at) / 2
    if chatters and not noisy.struggles and _noise_between_folds(noisy) > _PLAIN_NOISE:
        return noisy
    calibrated = _with_faults(first)
    best = noisy if calibrated is first else _with_noise(calibrated)
    if best.struggles or best.folder.noise:
        best = min(noisy, best, key=_rank)
    if best.folder.jitter and not first.folder.jitter:
        # Folds that are too close to be fitted alone seem to jitter too, and are better retried as sharp ones.
        sharp = Unfolding(first.frame, replace(first.folder, noise=best.folder.noise), first.parameters)
        sharp.repair()
        best = best if sharp.struggles else sharp
    if best.failed > 0.9 * len(best.rail) and best.folder.trip < FULL_SWING:
        # On a threshold throughout, the rail has no quiet place that would show the noise.
        hovering = Unfolding(best.frame, replace(best.folder, noise=HOVERING.noise), best.parameters, HOVERING)
        best = best if hovering.struggles else hovering
    return best


def _rank(unfolding: Unfolding) -> tuple[int, float]:
    """Of two that pass, the faulty folder must halve the noise."""
    return unfolding.failed * unfolding.struggles, unfolding.folder.noise * (1 if unfolding.folder.is_plain else 1.9)


def _noise_between_folds(unfolding: Unfolding) -> float:
    return unfolding.test.noise_between_folds(unfolding.residue(unfolding.folds))


def _with_faults(first: Unfolding) -> Unfolding:
    """Calibrate on the folds found so far; failing that, on the rail's steep edges, then on a tolerant decoding."""
    # Where most fails, the count has slipped too often for the folds to say which level is which.
    best = first if first.failed > len(first.rail) / 2 else _improved(first, _calibrated(first, first.folds))
    if best.struggles:
        rough = _calibrated(best, steep_edges(best.frame.rail, best.parameters.order))
        best = _improved(best, rough)
        # A fold in the first few samples shows no edge, and puts the whole table one count off.
        for shift in (1, -1) if len(rough.levels) > 1 else ():
            if best.struggles:
                best = _improved(best, replace(rough, first_count=rough.first_count + shift))
        if best.struggles and not rough.is_plain:
            tolerant = Unfolding(best.frame, best.folder, best.parameters, TOLERANT)
            best = _improved(best, _calibrated(best, tolerant.folds))
    # Loose thresholds alone let a little more pass, so that is no evidence of faults.
    return best if best.failed <= first.failed / 3 else first


def _calibrated(unfolding: Unfolding, folds: Folds) -> Folder:
    parameters, frame = unfolding.parameters, unfolding.frame
    nominal = replace(parameters.folder, noise=unfolding.folder.noise)
    return calibrate(frame.rail, folds, frame.count, parameters.order, parameters.edge, nominal)


def _improved(best: Unfolding, folder: Folder) -> Unfolding:
    """Decode with another folder, and calibrate on that, for as long as it helps."""
    # It must halve what fails, unless most does: then any gain gives better folds to calibrate on.
    allowed = best.failed * (0.9 if best.failed > len(best.rail) / 2 else 0.5)
    for _ in range(_MOST_ROUNDS):
        if folder.is_plain and best.folder.is_plain and folder.trip == best.folder.trip:
            break
        other = Unfolding(best.frame, folder, best.parameters)
        if other.failed > allowed and other.lost and len(folder.levels) > 1:
            # The table is read by the count, so one burst of the loop that loses the envelope spoils all after it.
            other = Unfolding(best.frame, folder, best.parameters, TOLERANT)
        if other.failed > allowed:
            break
        best, allowed = other, other.failed
        if not best.struggles and folder.slack < _TIGHT:
            break
        folder = _calibrated(best, best.folds)
    return best


def _with_refined_levels(best: Unfolding, *, rough: bool) -> Unfolding:
    """Folds that are nearly right give stage 4 far better levels than the lone folds did. Decode again with those.

    `rough` says that the present ones needed retries, which can leave a fold a sample off.
    """
    parameters, frame = best.parameters, best.frame
    for _ in range(_MOST_ROUNDS):
        # A noise that shows only near the folds stands in for the levels' errors.
        wanting = _noise_between_folds(best) < _FAINT_NOISE if best.folder.noise else rough or not best.is_clear
        if not wanting or best.failed > _UNEXPLAINED * len(best.rail):
            break
        coarse = CoarseRail(parameters, lowpass.design(parameters.bandwidth, parameters.order), frame.count)
        coarse.extend(frame.rail, best.folds, Folds().at, best.folder)
        coarse.refine(coarse.origin, coarse.end, coarse.origin, coarse.end)
        if coarse.fit.is_nominal or len((folder := _calibrated(best, best.folds)).levels) == 1:
            break
        levels = coarse.fit.levels(folder.first_count + np.arange(len(folder.levels)))
        other = Unfolding(frame, replace(folder, levels=levels, noise=0.0), parameters)
        if other.failed > len(other.rail) / 2:
            break
        other.repair()
        if not (other.failed <= best.failed / 2 or (best.folder.noise and not other.struggles)):
            break
        best, rough = other, False
    return best


def _with_noise(best: Unfolding) -> Unfolding:
    """Decode with the noise that is left, until that is a noise that has been tried."""
    trial, tried = best, [best.folder.noise]
    while True:
        noise = _OWN_SHARE * trial.test.noise(trial.residue(trial.folds))
        if not best.folder.noise and noise < min(trial.folder.noise / 3, _MILD_NOISE):
            # That noise was only the first decoding's errors, and would excuse others.
            return best
        # A decoding that has gone astray leaves more than any noise would, so a middling one is tried after it.
        most = _MOST_NOISE * min(1.0, best.folder.threshold)
        noise = most / 2 if noise > most else noise * (noise > _FAINT_NOISE)
        confirmed = math.isclose(noise, trial.folder.noise, rel_tol=_SAME_NOISE)
        if trial is not best and _is_believed(trial, best, confirmed=confirmed):
            best = trial
        needless = noise > best.folder.noise and not best.failures
        if needless or any(math.isclose(noise, other, rel_tol=_SAME_NOISE) for other in tried):
            return best
        tried.append(rounded(noise, math.sqrt(2)))
        trial = Unfolding(best.frame, replace(best.folder, noise=tried[-1]), best.parameters)


def _is_believed(trial: Unfolding, best: Unfolding, *, confirmed: bool) -> bool:
    """`confirmed` says that the trial leaves the noise that it assumed."""
    if trial.folder.noise < best.folder.noise:
        return not trial.struggles or trial.failed < 2 * best.failed or best.folder.noise > _MILD_NOISE
    if trial.folder.noise > _MILD_NOISE:
        # Dense folds that were never found look like a strong noise too, and in a wide band no test can tell.
        testable = best.parameters.edge < WIDEST_EDGE[best.parameters.order] / 2
        if not (testable and confirmed and trial.failed <= best.failed / 2):
            return False
        trial.repair()
        # Nor can it in a narrow one, but at their turning points, which then fail in what seems to be a silence.
        silent = trial.struggles and not len(trial.folds.outside(trial.failures).at)
        return trial.failed <= _UNEXPLAINED * len(best.rail) and not silent
    # Without chatter, a noise would only excuse the folder's small faults.
    needed = bool(best.lost) or len(trial.folds.at) > 1.1 * len(best.folds.at)
    return best.failed > len(best.rail) / 2 or (needed and not trial.struggles and trial.failed <= best.failed)

"""Benches of the receiver's blocks. Each test is named after its block."""

from typing import Any

import cocotb
import numpy as np
from amaranth.lib import data
from numpy.typing import NDArray

from lsdq_boards.export.receiver_runs import receiver_runs
from lsdq_gateware.receiver import layouts
from lsdq_model.fixed.chirp import ChirpGenerator
from lsdq_model.formats import Fixed
from lsdq_model.receiver import chain, formats
from lsdq_model.receiver.cic import Cic
from lsdq_model.receiver.decoder import FoldDecoder, Marked
from lsdq_model.receiver.fir import Fir
from lsdq_model.receiver.residue import Residue
from lsdq_model.receiver.scaler import Scaler
from lsdq_model.receiver.settings import COUNTERS, DECIMATIONS, FULL_SCALES, ReceiverSettings
from lsdq_sim.benches import harness
from lsdq_sim.benches.receiver.rig import Rig, in_turn, packed, pcm_payloads, side_by_side


def _layout(number: Fixed) -> data.Layout:
    return layouts.samples(number).members["payload"].shape


def _noise(rails: int, length: int, peak: int, seed: int) -> list[tuple[NDArray, NDArray]]:
    """Values of every size up to `peak`, which they hold for the middle third, and now and then a flag."""
    random = np.random.default_rng(seed)
    values = random.integers(-peak, peak, (rails, length)) >> random.integers(0, peak.bit_length(), (rails, length))
    values[:, length // 3 : 2 * length // 3] = np.array([[peak], [-peak]])[:rails]
    status = random.integers(1, 4, values.shape) * (random.random(values.shape) < 4 / length)
    return list(zip(values, status.astype(np.uint8), strict=True))


def _marked(marked: Marked) -> list[int]:
    marks = packed(layouts.MARKS, move=marked.moves, unlocked=marked.unlocked, afresh=marked.afresh)
    return packed(layouts.MARKED, bit=marked.bits, marks=marks)


@cocotb.test()
async def upchirp(dut: Any) -> None:
    rig, words = Rig(dut), ReceiverSettings(rails=2, chirp=0.01, carrier=1.0).words()
    signs = np.random.default_rng(0).choice([-1, 1], (500, 2)).astype(np.int32)
    turned = chain.upchirp(signs, ChirpGenerator(words).take(len(signs)))
    for stalls in (0.0, 0.6):
        await rig.reset(words, listen=False)
        cocotb.start_soon(harness.Stream(dut, "i", stalls=stalls).send(side_by_side(signs > 0, 1).tolist()))
        rig.received = await harness.Stream(dut, "o", stalls=stalls).receive(len(signs))
        await rig.expect(side_by_side(turned, formats.BIT.width).tolist(), stalls)


@cocotb.test()
async def decoder(dut: Any) -> None:
    rig = Rig(dut)
    for run, stalls in zip(receiver_runs("blind", 1)[:2], (0.0, 0.85), strict=True):
        words, bits = run.settings.words(), run.bits[:2500, 0].astype(np.int32) * formats.BIT.one
        await rig.reset(words)
        await harness.Stream(dut, "i", stalls=stalls).send((bits & (1 << formats.BIT.width) - 1).tolist())
        marked = FoldDecoder(words).process(bits)
        await rig.expect(_marked(marked), run.name)
        harness.tally("fresh starts", marked.afresh.sum())


@cocotb.test()
async def residue(dut: Any) -> None:
    rig, random, length = Rig(dut), np.random.default_rng(0), 600
    blind = harness.parameters()["folds"] == "blind"
    for threshold, settling, fold in ((0.6, 0, 1), (2, 64, 1), (0.01, 2.5, 1), (0.6, 1, 0)):
        words = ReceiverSettings(folds="given", threshold=threshold, settling=settling).words()._replace(fold=fold)
        twins, inputs = [Residue(words) for _ in range(rig.rails)], []
        for _ in twins:
            bits = random.integers(-formats.BIT.one, formats.BIT.one, length).astype(np.int32)
            bits[100:150], bits[150:182] = formats.BIT.one // 2, -formats.BIT.one
            # Up to the rung's limit, and down to the other.
            moves = np.repeat([1, -1, 0], length // 3) + random.integers(-1, 2, length) * (random.random(length) < 0.3)
            unlocked, afresh = (random.random((2, length)) < [[0.3], [0.003]]) & blind
            inputs.append(Marked(bits, np.clip(moves, -1, 1).astype(np.int8), unlocked, afresh))
        payloads = [np.array(_marked(marked)) | rail << layouts.MARKED.size for rail, marked in enumerate(inputs)]
        await rig.reset(words)
        await rig.send(np.transpose(payloads).ravel().tolist(), gap=6 * blind)
        expected = in_turn(_layout(formats.UNFOLDED), map(Residue.process, twins, inputs))
        counts = np.sum([twin.counts for twin in twins], axis=0)
        await rig.expect(expected, (threshold, settling, fold), **dict(zip(COUNTERS, counts.tolist(), strict=False)))


@cocotb.test()
async def cic(dut: Any) -> None:
    rig = Rig(dut)
    for decimation in DECIMATIONS:
        words = ReceiverSettings(decimation=decimation).words()
        rails = _noise(rig.rails, 6 * decimation, formats.UNFOLDED.highest, decimation)
        await rig.reset(words)
        await rig.send(in_turn(_layout(formats.UNFOLDED), rails), gap=int(decimation == 128))
        outputs = (Cic(words).process(values.astype(np.int32), status) for values, status in rails)
        await rig.expect(in_turn(_layout(formats.DECIMATED), outputs), decimation)


@cocotb.test()
async def fir(dut: Any) -> None:
    rig = Rig(dut)
    dut.may_start.value = 1
    for seed in range(2):  # the second finds the first one's samples in the ring
        rails = _noise(rig.rails, 400, 134 * formats.DECIMATED.one, seed)
        await rig.reset()
        await rig.send(in_turn(_layout(formats.DECIMATED), rails), gap=15 * rig.rails)
        await rig.expect(in_turn(_layout(formats.FILTERED), (Fir().process(*rail) for rail in rails)), seed)


@cocotb.test()
async def scaler(dut: Any) -> None:
    rig = Rig(dut)
    rig.rails, length = 1, 60  # so that it leaves a gap after each rail
    for number, full_scale in enumerate(FULL_SCALES):
        words = ReceiverSettings(full_scale=full_scale, dc_block=bool(number % 2)).words()
        twins, rails = [Scaler(words), Scaler(words)], _noise(2, length, formats.FILTERED.highest, number)
        await rig.reset(words)
        await rig.send(in_turn(_layout(formats.FILTERED), rails), gap=4)
        (real, real_status), (imag, imag_status) = (
            twin.process(*rail) for twin, rail in zip(twins, rails, strict=True)
        )
        expected = pcm_payloads(chain.Pcm(np.stack([real, imag], axis=1), real_status | imag_status))
        await rig.expect(expected, full_scale, clips=sum(twin.clips for twin in twins))

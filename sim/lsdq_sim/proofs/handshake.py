"""The rule of a stream: an offer stays, unchanged, until it is taken."""

from amaranth import Assert, Assume, Cat, Const, Module, ResetSignal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In

from lsdq_sim.proofs.prover import past


def moves(port: stream.Interface) -> Value:
    return port.valid & port.ready


class Handshake(wiring.Component):
    """Drives `block` with anything that keeps the rule, and asserts that its output streams keep it too.

    Settings are arbitrary but steady. A restart withdraws all offers. Other proofs add their claims in `claim`.
    """

    def __init__(self, block: wiring.Component) -> None:
        self.block = block
        members = block.signature.flatten(block)
        self._inputs = Cat(value for _, member, value in members if member.flow == In)
        super().__init__({"stimulus": In(len(self._inputs))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.block = block = self.block
        m.d.comb += [self._inputs.eq(self.stimulus), Assume(~ResetSignal())]
        if hasattr(block, "settings"):
            with m.If(past(m, Const(1))):
                m.d.comb += Assume(Value.cast(block.settings) == past(m, block.settings))

        for name, member in block.signature.members.items():
            if member.is_signature and isinstance(member.signature, stream.Signature):
                port, rule = getattr(block, name), Assume if member.flow == In else Assert
                unchanged = port.valid & (Value.cast(port.payload) == past(m, port.payload))
                with m.If(past(m, port.valid & ~port.ready) & ~getattr(block, "restart", Const(0))):
                    m.d.comb += rule(unchanged)
        self.claim(m)
        return m

    def claim(self, m: Module) -> None:
        pass

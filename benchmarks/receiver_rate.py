"""Bits a second of each build of the receiver, routed on an ECP5 of the slowest grade. Needs the fpga extra.

The rate is Fmax over the clocks that a bit takes, which the benches check.
"""

from core_rate import route

from lsdq_boards.export.receiver import PlainReceiver

BUILDS = {
    "blind": {},
    "given": {"folds": "given"},
    "blind, small": {"states_per_clock": 2},
}


def main() -> None:
    print("| build | LUTs | multipliers | RAMs | Fmax | clocks a bit | bits/s |")
    for name, build in BUILDS.items():
        plain = PlainReceiver(**build)
        routed, clocks = route(plain), plain.receiver.cycles_per_bit
        used = " | ".join(str(used) for used, _ in routed.resources.values())
        megahertz = routed.fmax_hz / 1e6
        print(f"| {name} | {used} | {megahertz:.0f} MHz | {clocks} | {megahertz / clocks:.1f} M |", flush=True)


if __name__ == "__main__":
    main()

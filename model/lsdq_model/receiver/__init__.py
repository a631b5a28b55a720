"""The receiver in integers: bits in, PCM out. Each block has a twin of the same name in `lsdq_gateware.receiver`.

bits -> up-chirp -> fold decoder -> + residue -> CIC -> FIR -> DC blocker and scale -> words

`chain.Receiver` joins the blocks. They load numba, so they are imported on request.
"""

"""The converter in software: LCT, float equations, the bit-exact model, and the facts all packages share."""

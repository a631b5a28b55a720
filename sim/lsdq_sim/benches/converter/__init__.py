"""A bench for each block of the converter, bit for bit against its twin in `lsdq_model.fixed`."""

"""The sizes beyond which a certificate is rejected."""

import sys

MAX_SIZE = 2000  # states, inputs, vertex models of one region, or parts of one box
MAX_MEMORY = 10_000  # steps that a proof may reach back
MAX_RATE = 10_000  # inputs in one sample
MAX_DIGITS = 4000  # in a numerator or a denominator
MAX_LINE = 1 << 27  # bytes
MAX_DEGREE = 16
MAX_HALVINGS = 24  # of a box on which a denominator's sign is not yet plain
MAX_SLICES = 256
MIN_BITS, MAX_BITS = 64, 8192  # the precision of a continuous plant's witness
MAX_LOOP = 100  # states and inputs of a closed loop
MAX_WITNESS = 5000  # samples that are kept for witnesses
MAX_KEPT = 1_000_000  # inputs in those samples
MAX_DOUBLE = sys.float_info.max
MAX_EXPERIMENT = 200  # the steps of a separation

"""The delicate numerics, written once for NumPy and PyTensor."""

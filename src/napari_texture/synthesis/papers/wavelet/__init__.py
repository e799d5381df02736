"""Growth on the dual-tree complex wavelet transform."""

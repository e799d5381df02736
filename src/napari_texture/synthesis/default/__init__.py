"""The default method: patches are quilted, their seams mended by voting, and the whole shaded."""

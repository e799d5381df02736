"""The default segmentation: features, two experts, a sum of costs, Potts smoothing, and then single pixels."""

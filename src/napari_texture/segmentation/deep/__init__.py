"""The default with a pretrained network's second opinion. Only this package imports torch, and only when it runs."""

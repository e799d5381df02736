"""Working on files: finding images, making a bank from them, and labelling many. It prints nothing."""

"""What the widgets are made of: the dock, its jobs and messages, and the controls for layers and options."""

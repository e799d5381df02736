"""The user's work as a project: open banks, their images, and recovery. Nothing here needs a window."""

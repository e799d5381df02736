"""What napari loads: a folder of code for each widget, the controls that they share, readers, writers and samples."""

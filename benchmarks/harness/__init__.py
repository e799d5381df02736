"""Cases, measures and peers. Nothing here imports napari_texture, so that it judges every version alike."""

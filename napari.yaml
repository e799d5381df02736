name: napari-texture
display_name: Texture
categories: [Segmentation, Annotation, Image Processing, Measurement, IO, Dataset]
contributions:
  commands:
    - id: napari-texture.segment
      python_name: napari_texture.plugin.labelling.segment:SegmentWidget
      title: Segment by painted textures
    - id: napari-texture.classify
      python_name: napari_texture.plugin.labelling.classify:ClassifyWidget
      title: Find painted textures
    - id: napari-texture.synthesize
      python_name: napari_texture.plugin.synthesize.widget:SynthesizeWidget
      title: Synthesize or inpaint a texture
    - id: napari-texture.measure
      python_name: napari_texture.plugin.measure.widget:MeasureWidget
      title: Measure each class
    - id: napari-texture.read_bank
      python_name: napari_texture.plugin.readers:get_bank_reader
      title: Open a texture bank
    - id: napari-texture.read_file
      python_name: napari_texture.plugin.readers:get_reader
      title: Open maps, scans, slides and training shapes
    - id: napari-texture.write_labels
      python_name: napari_texture.plugin.writers:write_labels
      title: Save labels in their image's geometry
    - id: napari-texture.write_image
      python_name: napari_texture.plugin.writers:write_image
      title: Save an image in its source's geometry
    - id: napari-texture.sample_mosaic
      python_name: napari_texture.plugin.samples:mosaic
      title: Open the mosaic sample
    - id: napari-texture.sample_tissue
      python_name: napari_texture.plugin.samples:tissue
      title: Open the tissue sample
    - id: napari-texture.sample_islands
      python_name: napari_texture.plugin.samples:islands
      title: Open the islands sample
    - id: napari-texture.sample_wall
      python_name: napari_texture.plugin.samples:wall
      title: Open the wall sample
    - id: napari-texture.sample_scan
      python_name: napari_texture.plugin.samples:scan
      title: Open the scan sample
  writers:
    - command: napari-texture.write_labels
      display_name: labels with geometry
      layer_types: [labels]
      filename_extensions: [.tif, .tiff, .nii.gz, .nii, .seg.nrrd, .nrrd, .mha, .png, .geojson, .gpkg, .zip]
    - command: napari-texture.write_image
      display_name: image with geometry
      layer_types: [image]
      filename_extensions: [.tif, .tiff, .nii.gz, .nii, .nrrd, .mha, .png]
  readers:
    - command: napari-texture.read_bank
      filename_patterns: ["*.textures"]
    - command: napari-texture.read_file
      accepts_directories: true
      filename_patterns: [
        "*.tif", "*.tiff", "*.gtif", "*.gtiff", "*.btf", "*.tf8", "*.svs", "*.zarr", "*.nii", "*.nii.gz",
        "*.dcm", "*.dicom", "*.ima", "*.geojson", "*.json", "*.shp", "*.gpkg", "*.roi", "*.zip", "*.csv", "*.tsv",
        "*.qptiff", "*.ndpi", "*.scn", "*.bif", "*.lsm", "*.companion.ome", "*.ozx", "*.nrrd", "*.nhdr", "*.mha", "*.mhd",
        "*.jp2", "*.j2k", "*.img", "*.hdr", "*.dat", "*.bsq", "*.bil", "*.bip", "*.vrt", "*.nc", "*.asc", "*.hgt", "*.ntf",
        "*.mgz", "*.mgh",
        # DICOM files often end in a number or have no extension. "*" would claim every other file too.
        "*[0-9][0-9]", "*.[0-9]", "[!.]", "[!.][!.]", "[!.][!.][!.]", "[!.][!.][!.][!.]", "[!.][!.][!.][!.][!.]",
        "[!.][!.][!.][!.][!.][!.]", "[!.][!.][!.][!.][!.][!.][!.]", "[!.][!.][!.][!.][!.][!.][!.][!.]",
        "*[!.][!.][!.][!.][!.][!.][!.][!.][!.]",
      ]
  sample_data:
    - command: napari-texture.sample_mosaic
      key: mosaic
      display_name: Texture mosaic (Segment)
    - command: napari-texture.sample_tissue
      key: tissue
      display_name: Tissue (Segment)
    - command: napari-texture.sample_islands
      key: islands
      display_name: Gravel islands (Classify)
    - command: napari-texture.sample_wall
      key: wall
      display_name: Marked wall (Synthesize)
    - command: napari-texture.sample_scan
      key: scan
      display_name: Made-up CT scan (Segment)
  widgets:
    - command: napari-texture.segment
      display_name: Segment
    - command: napari-texture.classify
      display_name: Classify
    - command: napari-texture.synthesize
      display_name: Synthesize
    - command: napari-texture.measure
      display_name: Measure
  menus:
    napari/layers/segment:
      - command: napari-texture.segment
    napari/layers/classify:
      - command: napari-texture.classify
    napari/layers/filter:
      - command: napari-texture.synthesize
    napari/layers/measure:
      - command: napari-texture.measure

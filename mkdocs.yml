site_name: napari-texture
site_description: Segment, classify, synthesise and inpaint images from a few painted examples of each texture
site_dir: build/site
# So that the site also works when opened from a folder.
use_directory_urls: false

theme:
  name: readthedocs
  highlightjs: false

hooks:
  - scripts/site_pages.py

markdown_extensions:
  - toc:
      permalink: true
  - sane_lists
  - pymdownx.superfences

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Walk-throughs:
      - walkthrough-tissue.md
      - walkthrough-map.md
      - walkthrough-scan.md
      - walkthrough-script.md
  - Using it:
      - widgets.md
      - command-line.md
      - segmenting.md
      - segmentation-methods.md
      - classification.md
      - synthesis.md
      - measuring.md
      - files.md
      - large-images.md
  - Looking things up:
      - benchmarks.md
      - reference.md
      - bank-format.md
      - samples.md
  - The project:
      - architecture.md
      - contributing.md
      - Licence: licence.md

site_name: mim_ros
site_dir: build/site
use_directory_urls: false  # so that the site also opens from the disk
theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from another host
  navigation_depth: 2
extra_css: [site.css]
hooks:
  - docs/site_hooks.py  # adds the README, the files that pages link to, and the navigation
exclude_docs: |
  /*.py
  __pycache__/
not_in_nav: /source-*
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

site_name: sail-leap
site_dir: build/site
use_directory_urls: false
hooks: [.ci/site_pages.py]
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default }
    - { media: "(prefers-color-scheme: dark)", scheme: slate }
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - attr_list
  - tables
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }
plugins:
  - search
nav:
  - Home: index.md
  - Learn:
      - tutorial.md
      - coming-from.md
      - sail.md
      - demos.md
  - Knowledge scripts:
      - triples.md
      - search.md
      - files.md
      - tables.md
      - query.md
      - jobs.md
  - Robots and planning:
      - blocks.md
      - robot-kit.md
      - planning.md
      - pddl.md
  - Simulation and scheduling:
      - study.md
      - processes.md
      - events.md
      - waiting.md
      - simulation.md
      - dispatch.md
      - tracing.md
      - exploring.md
  - Reference:
      - commands.md
      - outside.md
      - contexts.md
      - neighbours.md
      - patterns.md
      - testing.md
      - leap-format.md
      - performance.md
  - API: []
  - Internals:
      - extending.md
      - architecture.md
      - contributing.md

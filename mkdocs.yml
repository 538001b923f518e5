site_name: updown
site_dir: build/site
exclude_docs: /generators/

theme:
  name: material
  font: false # It would come from the network.
  features: [navigation.indexes, navigation.footer, content.code.copy, search.highlight]

plugins: [search, offline]
hooks:
  - docs/generators/hooks/offline_search.py
  - docs/generators/hooks/outside_files.py
  - docs/generators/hooks/tables.py

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # As GitHub makes them, so that one anchor serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

# With --strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Get an answer: [first-run.md, more-nodes.md, larger-runs.md]
  - Write an algorithm: [python-kernels.md, tutorial.md, finding-bugs.md]
  - Tune it: [tuning.md]
  - Change the machine: [changing-the-machine.md]
  - Trust the numbers: [trust.md, validation.md]
  - Reference:
      - reference/index.md
      - Running:
          - reference/commands.md
          - reference/options.md
          - reference/python.md
          - reference/python-api.md
          - reference/networkx.md
          - reference/checkpoints.md
          - reference/mpi.md
      - Graphs:
          - reference/graphs.md
          - reference/large-graphs.md
          - reference/gv-nl.md
      - Applications:
          - reference/applications.md
          - reference/applications/traversal.md
          - reference/applications/analytics.md
          - reference/applications/mining.md
          - reference/applications/vectors.md
          - reference/applications/ingest.md
          - reference/applications/match.md
          - reference/applications/learning.md
          - reference/applications/assembly.md
      - Programming:
          - reference/kernels.md
          - reference/own-applications.md
          - reference/udweave.md
          - reference/compiler.md
          - reference/debugging.md
          - reference/programs.md
          - reference/instructions.md
          - reference/automata.md
      - Libraries:
          - reference/libraries.md
          - reference/kvmsr.md
          - reference/libraries/frontier.md
          - reference/libraries/edgemap.md
          - reference/libraries/intersect.md
          - reference/libraries/dram_malloc.md
          - reference/libraries/sp_malloc.md
          - reference/libraries/combining_cache.md
          - reference/libraries/hash_table.md
          - reference/libraries/hash_table_iterator.md
          - reference/libraries/parallel_graph.md
          - reference/libraries/queue.md
          - reference/libraries/tform.md
          - reference/libraries/collectives.md
          - reference/libraries/bucket_sort.md
          - reference/libraries/shmem.md
          - reference/library-api.md
      - The machine:
          - reference/machine.md
          - reference/settings.md
          - reference/detailed.md
          - reference/studies.md
      - Measuring:
          - reference/statistics.md
          - reference/statistics-list.md
          - reference/reports.md
          - reference/comparing.md
          - reference/sweeps.md
          - reference/projection.md
          - reference/suites.md
          - reference/scaling.md
      - The simulator:
          - reference/performance.md
          - reference/validation-rows.md
          - reference/validation-notes.md
          - reference/fastsim.md
          - reference/internals.md

# The hooks run the checkers of `make lint`, so that their versions are set in one place.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and import-linter
        entry: make lint
        language: system
        files: (\.py|\.ipynb|\.md|^pyproject\.toml)$
        pass_filenames: false

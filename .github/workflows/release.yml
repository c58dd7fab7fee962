# Builds the release files and tries them on real machines. It publishes nothing: they are the run's artifact.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: mamba-org/setup-micromamba@v2
      - run: packaging/build --all
      - uses: actions/upload-artifact@v4
        with:
          name: dist
          path: |
            target/dist/classforge*
            target/dist/SHA256SUMS
          if-no-files-found: error

  try:
    needs: build
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/download-artifact@v4
        with:
          name: dist
          path: dist
      - uses: actions/setup-java@v4
        with:
          distribution: temurin
          java-version: 21
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: The jar
        run: |
          java -jar dist/classforge.jar jasm --verify -d out examples/Hello.jasm
          java -cp out Hello
      - name: The wheel
        run: |
          python -m pip install --no-index --find-links dist classforge
          classforge jdis --exact -d text out
          classforge jasm -d again text
          cmp out/Hello.class again/Hello.class

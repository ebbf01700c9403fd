# The entries of scripts/matrix, which docs/contributing.md describes.
name: matrix

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  entry:
    name: ${{ matrix.entry }}
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    # The entries take their packages from Debian. Ranks turn address randomisation off, which Docker's filter of system
    # calls does not allow, and the tests need more shared memory than its default.
    container:
      image: debian:12
      options: --init --security-opt seccomp=unconfined --shm-size 4g
    strategy:
      fail-fast: false
      matrix:
        include:
          - entry: debian
          - entry: oldest
            conda: true
          - entry: newest
            conda: true
          - entry: clang
            packages: clang-16
    steps:
      - name: Install what the other steps need
        run: |
          apt-get update -qq
          apt-get install -y -qq --no-install-recommends bzip2 ca-certificates git tzdata ${{ matrix.packages }}
      - uses: actions/checkout@v4
      - if: matrix.conda
        uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: scripts/matrix ${{ matrix.entry }}

# All that building and testing Tidemark needs, for people without root: conda env create -f environment.yml
name: tidemark
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gcc >=12
  - gxx >=12
  - sysroot_linux-64 >=2.28
  - cmake >=3.25
  - ninja
  - pkg-config
  # GCC's plugin headers include these.
  - gmp
  - mpc
  - mpfr
  - cli11
  - cppzmq
  - fmt >=9
  - libboost-devel
  - metis
  - nlohmann_json
  - openmpi >=5
  - spdlog
  - zlib
  # Only for the tests.
  - cereal
  - eigen
  - gmock
  - gsl
  - gtest
  - hdf5
  - libsqlite
  - rapidcheck
  - tclap

// Cases that call libraries which are not instrumented.
#include <gsl/gsl_blas.h>
#include <gsl/gsl_randist.h>
#include <hdf5.h>
#include <spdlog/spdlog.h>

#include "ticker.h"

namespace {

struct GslGenerator {
    gsl_rng* generator = gsl_rng_alloc(gsl_rng_mt19937);

    void act(const Tick& tick, tidemark::Context& sim) {
        std::printf("%g\n", is_due(tick) ? gsl_ran_exponential(generator, 1) : sim.now());
    }
};

double load[16];

// GSL's argument lies on the stack, and only a pointer inside it leads to the global.
struct GslView {
    void act(const Tick& tick, tidemark::Context& sim) {
        load[sim.self()] += tick.hops;
        const gsl_vector view{std::size(load), 1, load, nullptr, 0};
        std::printf("%.17g\n", is_due(tick) ? gsl_blas_dasum(&view) : sim.now());
    }
};

// Spdlog sets its registry up on first use, which is in a handler.
struct Spdlog {
    void act(const Tick& tick, tidemark::Context&) {
        if (is_due(tick)) spdlog::debug("below the default level, so it prints nothing");
        std::printf("%d\n", tick.hops);
    }
};

constexpr hsize_t rows_of_an_lp = 1000;
hid_t times;

struct Hdf5 {
    void act(const Tick& tick, tidemark::Context& sim) {
        std::printf("%d\n", tick.hops);
        if (!is_due(tick)) return;
        const double now = sim.now();
        const hsize_t row = sim.self() * rows_of_an_lp + static_cast<hsize_t>(tick.hops);
        const hsize_t one = 1;
        const hid_t all = H5Dget_space(times);
        const hid_t cell = H5Screate_simple(1, &one, nullptr);
        H5Sselect_hyperslab(all, H5S_SELECT_SET, &row, nullptr, &one, nullptr);
        H5Dwrite(times, H5T_NATIVE_DOUBLE, cell, all, H5P_DEFAULT, &now);
        H5Sclose(all);
        H5Sclose(cell);
    }
};

int write_hdf5(int argc, char** argv) {
    const hid_t root = H5Pcreate(H5P_FILE_CREATE);
    H5Pset_obj_track_times(root, false);  // Since HDF5 2, the root group has times too.
    const hid_t file = H5Fcreate("times.h5", H5F_ACC_TRUNC, root, H5P_DEFAULT);
    const hid_t properties = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_obj_track_times(properties, false);  // The file would hold the wall-clock time.
    const hsize_t rows = 16 * rows_of_an_lp;
    times = H5Dcreate2(file, "times", H5T_NATIVE_DOUBLE, H5Screate_simple(1, &rows, nullptr), H5P_DEFAULT, properties,
                       H5P_DEFAULT);
    const int status = run_case<Hdf5>(argc, argv);
    return H5Dclose(times) < 0 || H5Fclose(file) < 0 ? 1 : status;
}

}  // namespace

int main(int argc, char** argv) {
    const std::string_view name = case_name(argc, argv);
    if (name == "gsl_generator") return run_case<GslGenerator>(argc, argv);
    if (name == "gsl_view") return run_case<GslView>(argc, argv);
    if (name == "spdlog") return run_case<Spdlog>(argc, argv);
    if (name == "hdf5") return write_hdf5(argc, argv);
    return 2;
}

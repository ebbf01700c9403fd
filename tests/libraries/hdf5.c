/* Sensors collect readings, and append each full block to a dataset of their own in one HDF5 file. */
#define HOP_LOOKAHEAD 0.25

#include <hdf5.h>

#include "../programs/hops.h"

enum { BLOCK = 100 };

typedef struct {
    hid_t dataset;
    hsize_t stored;
    double readings[BLOCK];
} Sensor;

static hid_t file;

static hid_t checked(hid_t result) {
    if (result < 0) exit(1);
    return result;
}

static void create_dataset(Hopper* lp) {
    const hsize_t none = 0, unlimited = H5S_UNLIMITED, block = BLOCK;
    const hid_t space = H5Screate_simple(1, &none, &unlimited);
    const hid_t properties = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_chunk(properties, 1, &block);
    H5Pset_obj_track_times(properties, false); /* The file would hold the wall-clock time. */
    char name[32];
    snprintf(name, sizeof name, "sensor-%u", lp->me);
    Sensor* sensor = lp->own = calloc(1, sizeof *sensor);
    sensor->dataset = checked(H5Dcreate2(file, name, H5T_NATIVE_DOUBLE, space, H5P_DEFAULT, properties, H5P_DEFAULT));
    H5Pclose(properties);
    H5Sclose(space);
}

static void append_block(Sensor* sensor) {
    const hsize_t block = BLOCK, size = sensor->stored + BLOCK;
    checked(H5Dset_extent(sensor->dataset, &size));
    const hid_t in_file = H5Dget_space(sensor->dataset);
    const hid_t in_memory = H5Screate_simple(1, &block, NULL);
    H5Sselect_hyperslab(in_file, H5S_SELECT_SET, &sensor->stored, NULL, &block, NULL);
    checked(H5Dwrite(sensor->dataset, H5T_NATIVE_DOUBLE, in_memory, in_file, H5P_DEFAULT, sensor->readings));
    H5Sclose(in_memory);
    H5Sclose(in_file);
    sensor->stored = size;
}

static void measure(Hopper* lp) {
    Sensor* sensor = lp->own;
    const double reading = lp->now + fraction(&lp->dice);
    sensor->readings[(lp->events - 1) % BLOCK] = reading;
    if (lp->events % BLOCK == 0) append_block(sensor);
    printf("sensor %u reads %.3f and has stored %llu\n", lp->me, reading, (unsigned long long)sensor->stored);
}

int main(void) {
    const hid_t root = H5Pcreate(H5P_FILE_CREATE);
    H5Pset_obj_track_times(root, false); /* Since HDF5 2, the root group has times too. */
    file = checked(H5Fcreate("readings.h5", H5F_ACC_TRUNC, root, H5P_DEFAULT));
    on_start = create_dataset;
    const int status = run_hops(measure, 1000);
    checked(H5close());
    return status;
}

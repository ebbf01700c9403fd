// The grid form of Traffic by itself.
extern "C" int traffic_grid_main(int argc, char** argv);

int main(int argc, char** argv) { return traffic_grid_main(argc, argv); }

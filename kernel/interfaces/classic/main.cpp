// Alone in its file, so that the linker leaves it out of a model that has a `main` of its own.
#include <tidemark/classic/ROOT-Sim.h>

int main(int argc, char** argv) { return tidemark_classic_main(argc, argv); }

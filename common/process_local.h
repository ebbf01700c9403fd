// Marks a global that belongs to one process. Under mpirun, rank 0's other globals are copied to every rank.
#pragma once

#define TIDEMARK_PROCESS_LOCAL [[gnu::section("tidemark_local")]] constinit

// Reaches the C library's own version of a function that the stubs replace.
#pragma once

#include "common/replace.h"

#define TIDEMARK_REAL(name) TIDEMARK_REAL_AS(decltype(&::name), name)

// What depends on the processor. Each of these headers defines the same names, and the portable one says what for.
#pragma once

#ifdef __x86_64__
#include "common/processor/x86_64.h"
#else
#include "common/processor/portable.h"
#endif

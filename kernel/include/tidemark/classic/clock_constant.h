/* For USE's models: the rate of CLOCK_READ in <timer.h>. */
#pragma once

#define CLOCKS_PER_US 1000LL

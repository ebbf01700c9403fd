/* For USE's models, which add this to each delay. */
#pragma once

#ifndef LOOKAHEAD
#define LOOKAHEAD 0.0
#endif

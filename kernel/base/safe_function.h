// Marks a function of Tidemark's that any event may call with no check, even through a pointer.
#pragma once

#define TIDEMARK_SAFE_FUNCTION [[gnu::section("tidemark_safe")]]

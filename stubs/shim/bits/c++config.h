// Before C++20, libstdc++ keeps most of std::string in its shared library, where the plugin cannot see it. This setting
// compiles it with the model, as C++20 does.
#pragma once

#include_next <bits/c++config.h>

#if defined _GLIBCXX_EXTERN_TEMPLATE && _GLIBCXX_EXTERN_TEMPLATE > 0
#undef _GLIBCXX_EXTERN_TEMPLATE
#define _GLIBCXX_EXTERN_TEMPLATE -1
#endif

// std::print, and fmt's print where it is compiled with the model, then write through stdio's functions and leave the
// FILE's fields alone. An event that is replayed may name a FILE that has since been freed.
#undef _GLIBCXX_USE_GLIBC_STDIO_EXT
#ifndef FMT_USE_FALLBACK_FILE
#define FMT_USE_FALLBACK_FILE 1
#endif

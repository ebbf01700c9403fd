// Before C++20, libstdc++ keeps most of std::string in its shared library, where the plugin cannot see it. This setting
// compiles it with the model, as C++20 does.
#pragma once

#include_next <bits/c++config.h>

#if defined _GLIBCXX_EXTERN_TEMPLATE && _GLIBCXX_EXTERN_TEMPLATE > 0
#undef _GLIBCXX_EXTERN_TEMPLATE
#define _GLIBCXX_EXTERN_TEMPLATE -1
#endif
